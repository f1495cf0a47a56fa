// Fills a Redis with one of everything, and saves it as a fixture. Run it once for each new format:
// npx tsx packages/behaviour/src/promises/capture.ts packages/behaviour/src/promises/format-<n>
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startRedis, stopAll, until } from '@millrace/fixture';
import { Client, chain, chord, Inspector } from 'millrace/client';
import { NonRetryableError, Server } from 'millrace/server';
import { dumpKeys } from './dump.js';
import { CENTURY, codec, echo, note, parent, RICH_VALUE, survey, total } from './stage.js';

// Stacks would hold the paths of this machine.
Error.stackTraceLimit = 0;
const folder = process.argv[2] as string;
mkdirSync(folder);
const node = await startRedis();
const connection = { redis: node.url };
const [client, inspector] = [new Client(connection), new Inspector(connection)];
const secretive = new Client({ ...connection, codec });
const stateIs = (queue: string, id: string, state: string | undefined) =>
  until(async () => (await inspector.get(queue, id))?.state === state);

const archive = { store: join(folder, 'archive'), completed: true, dead: { after: 0 }, interval: 50 };
const archiver = new Server({ ...connection, logger: false, queues: ['archived'], archive });
await archiver.handle(echo, (value) => value ?? Promise.reject(new NonRetryableError('Nothing to echo'))).start();
await client.enqueue(echo, RICH_VALUE, { queue: 'archived', id: 'completed', retention: 1 });
await client.enqueue(echo, null, { queue: 'archived', id: 'dead' });
for (const id of ['completed', 'dead']) await stateIs('archived', id, undefined);
await archiver.stop();

// What has run, is running or has failed.
const server = new Server({ ...connection, logger: false, lease: '1s', shutdownTimeout: 0 });
server.handle(echo, async (value, ctx) => {
  ctx.log('Echoing');
  await ctx.progress({ done: 1 });
  if (ctx.id.startsWith('active')) await new Promise(() => {});
  if (ctx.id === 'dead' || ctx.id.startsWith('retry')) throw new Error('It broke', { cause: new Error('Underneath') });
  return value;
});
server.handle(parent, async (_, ctx) => {
  await ctx.step('first', () => 'remembered');
  return ctx.waitFor(await ctx.spawn('children', [echo.with(5, { queue: 'later' })]));
});
await server.start();
const ordered = { key: 'account', ordered: true };
for (const [id, options] of Object.entries({
  completed: { metadata: { tenant: 42 } },
  dead: { maxRetries: 0 },
  retry: { backoff: CENTURY },
  'retry-ordered': { ...ordered, backoff: CENTURY },
  active: {},
  'active-keyed': { key: 'busy', concurrency: 1, rateLimit: { limit: 100, per: '1d' } },
})) {
  await client.enqueue(echo, RICH_VALUE, { id, ...options });
  await stateIs('default', id, id.split('-')[0]);
}
await client.enqueue(parent, null, { id: 'parent' });
await stateIs('default', 'parent', 'waiting');
const kept = { retention: CENTURY };
await (await client.submit(chain(echo.with(1), echo.with(2)), { id: 'finished', ...kept })).result();
const steps = [echo.with(1, { id: 'step-done' }), echo.with(2, { queue: 'later' })];
await client.submit(chord(steps, total.with(null, { queue: 'later' })), { id: 'halfway', ...kept });
await stateIs('default', 'step-done', 'completed');
await inspector.pause('default');

// What has not.
const later = { queue: 'later' };
await client.enqueue(echo, 'second', { id: 'behind-retry', ...ordered });
await client.enqueue(echo, RICH_VALUE, { id: 'scheduled', runAt: '2100-01-01T00:00:00Z' });
await client.enqueue(echo, 0, { id: 'waiting', dependsOn: { queue: 'default', id: 'scheduled' } });
for (const id of ['pending', 'cancelled', 'pending-last']) await client.enqueue(echo, id, { id, ...later });
await inspector.cancel('later', 'cancelled', 'Not needed');
await client.enqueue(echo, 'urgent', { id: 'urgent', priority: 'high', ...later });
await client.enqueue(echo, RICH_VALUE, { id: 'unique', unique: { ttl: CENTURY }, ...later });
await client.enqueue(echo, 'split', { id: 'partitioned', queue: 'split', partitions: 4, key: 'anchor' });
await secretive.enqueue(echo, RICH_VALUE, { id: 'encrypted', ...later });
for (const number of [1, 2]) await client.enqueue(note, number, { id: `member-${number}`, group: 'digest', ...later });
await client.schedules.upsert('yearly', {
  cron: '0 0 3 1 1 * 2099',
  timezone: 'Europe/Berlin',
  task: echo.with('tick'),
});
await client.schedules.upsert('paused', { every: '90s', overlap: 'skip', task: echo.with('tock') });
await client.schedules.pause('paused');
await inspector.setLimits('later', { concurrency: 5, rateLimit: { limit: 1000, per: '1s' }, maxPending: 100 });
await inspector.pauseKey('later', 'tenant');

// Taken while the server still holds its leases, as after a crash.
await until(async () => (await inspector.workflows.get('halfway'))?.counts.completed === 1);
writeFileSync(join(folder, 'keys.jsonl'), await dumpKeys(node.url));
writeFileSync(
  join(folder, 'survey.jsonl'),
  (await survey(node.url)).map((line) => `${JSON.stringify(line)}\n`).join(''),
);
await Promise.all([server.stop(), client.close(), secretive.close(), inspector.close()]);
await stopAll();
