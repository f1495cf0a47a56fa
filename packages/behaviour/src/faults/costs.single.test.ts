import { connect, type RedisNode, spawnScript, until } from '@millrace/fixture';
import { runtimeOf } from '@millrace/server/internal';
import { defineTask } from 'millrace/client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { range, record, setUp } from '../harness.js';
import { setUpOwnRedis } from './own-redis.js';

/** Gives a function that tells, for each command that a client has sent since, how many it ran from Lua. */
async function watchCommands(node: RedisNode): Promise<() => Promise<number[]>> {
  const redis = connect(node.url);
  const monitor = await redis.monitor();
  onTestFinished(() => monitor.disconnect());
  const sent: number[] = [];
  const marked = new Promise<number[]>((resolve) => {
    monitor.on('monitor', (_time: string, [name, ...args]: string[], source: string) => {
      if (source === 'lua') sent.push((sent.pop() ?? 0) + Math.max(1, args.length - 1));
      else if (name === 'echo') resolve([...sent]);
      else sent.push(0);
    });
  });
  return () => redis.echo('mark').then(() => marked);
}

it('an idle server on three queues makes at most 25 round trips a minute', async () => {
  const { client, newServer, node } = await setUpOwnRedis();
  // A fourth queue that nobody serves gets a visit too, and a schedule that is far off must cost nothing.
  for (const queue of ['a', 'b', 'c', 'unserved']) await client.enqueue('t', null, { queue, delay: '1d' });
  await client.schedules.upsert('yearly', { every: '3650d', task: defineTask<null>('t').with(null) });
  const roundTrips = await watchCommands(node);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const server = newServer({ queues: ['a', 'b', 'c'] }).handle('t', async () => {});
  await server.start();

  const MINUTES = 30;
  const { loops } = runtimeOf(server).host;
  for (const _ of range(MINUTES * 240)) {
    vi.advanceTimersByTime(250);
    await new Promise(setImmediate);
    await Promise.all(loops.all().map((loop) => loop.pass));
  }
  const perMinute = (await roundTrips()).length / MINUTES;
  await server.stop();
  expect(perMinute).toBeGreaterThan(15);
  expect(perMinute).toBeLessThanOrEqual(25);
});

it('no script grows with the backlog when 9,000 tasks fall due at once, or are purged', async () => {
  const { client, newServer, node, inspector, taskKeys } = await setUpOwnRedis();
  const task = defineTask<null>('t');
  async function largestScript(size: number): Promise<number> {
    const [due, purged] = [`due-${size}`, `purged-${size}`];
    await client.enqueueMany(range(size).map(() => task.with(null, { queue: due, delay: 1 })));
    await client.enqueueMany(range(size).map(() => task.with(null, { queue: purged })));
    const sizes = await watchCommands(node);
    const server = newServer({ queues: [due], concurrency: 100 }).handle(task, async () => {});
    const completed = record(server, 'completed');
    await server.start();
    expect(await inspector.deleteAll(purged, 'pending')).toBe(size);
    await until(() => completed.length === size);
    await server.stop();
    return Math.max(...(await sizes()));
  }
  const small = await largestScript(600);
  expect(await largestScript(9000)).toBeLessThan(small * 1.5);
  expect(await taskKeys()).toEqual([]);
}, 60_000);

it('keys and heap return to where they started after 55,000 tasks of every kind', async () => {
  const { prefix, taskKeys } = setUp();
  const child = spawnScript<number>(new URL('./heap.child.ts', import.meta.url), {
    args: [prefix],
    execArgv: ['--expose-gc'],
  });
  const bytesPerTask = await child.next(undefined, 80_000);
  // An id alone would be 40.
  expect(bytesPerTask).toBeLessThan(16);
  await expect.poll(taskKeys).toEqual([]);
  await child.kill();
}, 120_000);
