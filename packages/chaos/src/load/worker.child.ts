import { setTimeout as sleep } from 'node:timers/promises';
import { type Context, MillraceError, Server } from '@millrace/server';
import { now } from '../ledger/writer.js';
import { setUpChild, tell, untilOrder } from './setup.js';
import * as tasks from './tasks.js';

const FAILING_SHARE = 0.01;
/** What a loop may report while Redis is away. */
const OUTAGE_CODES = ['REDIS_UNAVAILABLE', 'NOT_REPLICATED'];

class PlannedFailure extends Error {
  readonly run: number;

  constructor(run: number) {
    super('A planned failure');
    this.run = run;
  }
}

const { connection, ledger, random } = setUpChild();
const options = { queues: tasks.QUEUES, concurrency: 300, lease: tasks.LEASE, shutdownTimeout: 100 };
const server = new Server({ ...connection, ...options, logger: false });
let runs = 0;

/** The run's number comes back in the event that says Redis has accepted the outcome. */
async function perform(name: string, ctx: Context, duration: number): Promise<number> {
  const run = runs++;
  await ledger.write('start', run, now(), name);
  if (duration > 0) await sleep(duration);
  const fails = ctx.attempt === 1 && random.next() < FAILING_SHARE;
  // The outcome of an aborted run is replaced, so it never counts as a success.
  await ledger.write('end', run, now(), !fails && !ctx.signal.aborted);
  if (fails) throw new PlannedFailure(run);
  return run;
}

/** Most tasks are quick. The slow ones make sure that every fault finds some at work. */
const mostlyQuick = (): number => (random.next() < 0.03 ? random.between(10, 400) : 0);

server.handle('*', (name: string, ctx) => perform(name, ctx, mostlyQuick()));
server.handle(tasks.ordered, (name, ctx) => perform(name, ctx, random.between(0, 8)));
server.handle(tasks.limited, (name, ctx) => perform(name, ctx, random.between(5, 30)));
server.handle(tasks.tick, (_, ctx) => perform(`tick/${Date.parse(String(ctx.metadata.scheduledFor))}`, ctx, 0));
server.handle(tasks.batch, async (members, ctx) => {
  await ledger.write('batch', `batch/${ctx.id}`, members);
  return perform(`batch/${ctx.id}`, ctx, mostlyQuick());
});
server.aggregate(tasks.member, { gracePeriod: 100, maxDelay: 500, maxSize: 20 }, (names) => tasks.batch.with(names));

server.on('completed', ({ result }) => ledger.write('settled', result as number, now()));
server.on('retry', ({ error }) => {
  return error instanceof PlannedFailure
    ? ledger.write('settled', error.run, now())
    : ledger.write('error', `${error}`);
});
server.on('error', ({ source, error }) => {
  const expected = error instanceof MillraceError && OUTAGE_CODES.includes(error.code);
  return expected || ledger.write('error', `${source}: ${error}`);
});

const stopping = untilOrder('stop');
await server.start();
tell('ready');
await stopping;
await server.stop();
process.disconnect();
