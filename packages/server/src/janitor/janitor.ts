import type { SweepPolicy } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Loop } from '../loops/loop.js';

/** The safety net under the messages, and most of what an idle server sends. */
const POLL_EVERY = 15_000;
/** After an outage, live servers get this long to renew before their leases are taken for dead. */
const MAX_RENEWAL_GRACE = 3000;
const TRIM_DELAY = 1000;

/** Makes due tasks pending, recovers expired leases and trims finished tasks, in a loop for each served queue. */
export function startJanitor(host: Host): void {
  const { hints, loops, config } = host;
  const served = new Map<string, Loop>();
  const policy = { deadAge: config.deadAge, deadCount: config.deadCount };
  hints.on('serving', (queue) => {
    const loop = loops.add(`The janitor of '${queue}'`, async () => {
      return Math.min(await sweep(host, queue, policy), loops.pace.poll(Math.min(POLL_EVERY, config.lease)));
    });
    served.set(queue, loop);
    loop.wake();
  });
  hints.on('left', (queue) => {
    void loops.remove(served.get(queue) as Loop);
    served.delete(queue);
  });
  hints.on('due', (queue, inMs) => served.get(queue)?.wake(inMs));
  hints.on('died', (queue) => served.get(queue)?.wake(TRIM_DELAY));
  visitUnserved(host, served);
}

/**
 * A queue that no server serves still has outbox entries to deliver and finished tasks to remove, so each heartbeat
 * sweeps one of the queues that this server does not serve. Their dead tasks are left to servers that know the limits.
 */
function visitUnserved(host: Host, served: ReadonlyMap<string, Loop>): void {
  let queue: string | undefined;
  let turn = Math.floor(Math.random() * 1e6);
  const loop = host.loops.add('The janitor of other queues', async () => {
    return queue !== undefined && (await sweep(host, queue, {})) === 0 ? 0 : Infinity;
  });
  host.hints.on('queues', (names) => {
    const others = names.filter((name) => !served.has(name)).sort();
    queue = others[turn++ % others.length];
    if (queue !== undefined) loop.wake();
  });
}

/** Gives the time until the queue next needs a pass. */
async function sweep(host: Host, queue: string, policy: SweepPolicy): Promise<number> {
  const { broker, hints, reporter, config } = host;
  const grace = Math.min(config.lease / 2, MAX_RENEWAL_GRACE);
  const graceLeft = (): number => broker.connection.troubleAt(queue) + grace - performance.now();
  const report = await broker.janitor.sweep(queue, policy, graceLeft() <= 0);
  if (report.pending) hints.emit('work', queue);
  if (report.outbox) hints.emit('outbox', queue);
  if (report.aggregating) hints.emit('group', queue);
  for (const id of report.died) hints.emit('died', queue, id, true);
  if (report.recovered > 0) {
    reporter.write('warn', { queue, count: report.recovered }, 'Took back tasks whose lease had run out');
    reporter.emit('recovered', { queue, count: report.recovered });
  }
  if (report.trimmed > 0) {
    reporter.write('warn', { queue, count: report.trimmed }, "Removed dead tasks beyond the limits in 'deadLetters'");
    reporter.emit('trimmed', { queue, count: report.trimmed });
  }
  if (report.unarchived) {
    const problem = `No server archives the ${report.unarchived} tasks of '${queue}' any more, so they pile up in Redis.`;
    reporter.warn('NO_ARCHIVER', `${problem} Start one with the 'archive' option, or call archive.release().`);
  }
  return report.recoveryRan ? report.dueIn : Math.min(report.dueIn, Math.max(0, graceLeft()));
}
