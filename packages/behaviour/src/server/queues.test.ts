import { until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { describe, expect, test } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';

const work = defineTask<number>('work');
const tasksIn = (queue: string, count: number, options = {}) =>
  range(count).map((n) => work.with(n, { queue, ...options }));
const share = (queues: string[], queue: string) => queues.filter((name) => name === queue).length / queues.length;

describe('weights', () => {
  const queues = { critical: 6, default: 3, low: 1 };

  /** The queues of the first `count` tasks that start. */
  async function firstStarts(count: number, backlog: Record<string, number>, options) {
    const { client, newServer } = setUp();
    await client.enqueueMany(Object.entries(backlog).flatMap(([queue, size]) => tasksIn(queue, size)));
    const seen: string[] = [];
    const server = newServer({ queues, ...options }).handle(work, (_, ctx) => seen.push(ctx.queue));
    await server.start();
    await until(() => seen.length >= count);
    await server.stop();
    return seen.slice(0, count);
  }

  test.each([
    [1, 300],
    [10, 1000],
    [100, 3000],
  ])('6:3:1 holds at concurrency %d', async (concurrency, count) => {
    const seen = await firstStarts(count, { critical: count, default: count, low: count }, { concurrency });
    for (const [queue, weight] of Object.entries(queues)) expect(share(seen, queue)).toBeCloseTo(weight / 10, 1);
  });

  test("an empty queue's share goes to the others", async () => {
    const seen = await firstStarts(1000, { default: 1000, low: 1000 }, { concurrency: 10 });
    expect(share(seen, 'default')).toBeCloseTo(0.75, 1);
  });

  test('strict takes from a queue only when all above it are empty', async () => {
    const seen = await firstStarts(60, { low: 20, default: 20, critical: 20 }, { concurrency: 1, strict: true });
    expect(seen).toEqual(Object.keys(queues).flatMap((queue) => range(20).map(() => queue)));
  });

  test('a pattern picks up queues that appear later, and no others', async () => {
    const { client, newServer } = setUp();
    const other = await client.enqueue('where', null, { queue: 'other' });
    await newServer({ queues: { 'tenant-*': 1 } })
      .handle('where', (_, ctx) => ctx.queue)
      .start();
    for (const queue of ['tenant-1', 'tenant-2']) expect(await client.call('where', null, { queue })).toBe(queue);
    expect((await other.info())?.state).toBe('pending');
  });

  test('three servers share the work, and each task runs once', async () => {
    const { client, newServer, taskKeys } = setUp();
    const [seen, { passed, open }] = [[] as number[], gate()];
    const servers = range(3).map(() => newServer({ concurrency: 5 }).handle(work, (n) => seen.push(n) && passed));
    await Promise.all(servers.map((server) => server.start()));
    await client.enqueueMany(tasksIn('default', 600));
    await until(() => seen.length === 15);
    open();
    await until(async () => (await taskKeys()).length === 0);
    expect(seen.sort((a, b) => a - b)).toEqual(range(600));
  });
});

describe('slots', () => {
  function holdingServer(options) {
    const stage = setUp();
    const { passed, open } = gate();
    const server = stage.newServer(options).handle(work, () => passed);
    const inspector = stage.own(new Inspector(stage.connection));
    const active = async (queue = 'default') => (await inspector.stats(queue)).active;
    return { ...stage, server: server.handle('quick', () => 'ran'), open, active };
  }

  test('reserved slots stay free for higher priorities', async () => {
    const { client, server, active } = holdingServer({ concurrency: 5, reserve: { high: 2 } });
    await client.enqueueMany(tasksIn('default', 20, { priority: 'background' }));
    await server.start();
    await until(async () => (await active()) === 3);
    for (const priority of ['high', 'critical']) expect(await client.call('quick', null, { priority })).toBe('ran');
    expect(await active()).toBe(3);
  });

  test("a queue's cap leaves the other slots to other queues", async () => {
    const queues = { bulk: { weight: 100, concurrency: 2 }, default: 1 };
    const { client, server, active } = holdingServer({ concurrency: 5, queues });
    await client.enqueueMany(tasksIn('bulk', 20));
    await server.start();
    await until(async () => (await active('bulk')) === 2);
    expect([await client.call('quick'), await active('bulk')]).toEqual(['ran', 2]);
  });

  test('concurrency can be changed while running', async () => {
    const { client, server, active, open } = holdingServer({ concurrency: 2 });
    await client.enqueueMany(tasksIn('default', 20));
    await server.start();
    await until(async () => (await active()) === 2);
    server.setConcurrency(7);
    await until(async () => (await active()) === 7);
    server.setConcurrency(1);
    let [running, most] = [0, 0];
    server.handle('count', async () => {
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      running--;
    });
    open();
    await Promise.all(range(10).map(() => client.call('count')));
    expect(most).toBe(1);
    expect(() => server.setConcurrency(0)).toThrow(/concurrency/);
  });

  test('a range grows with the backlog, and shrinks when it has gone', async () => {
    const { client, server, active, open } = holdingServer({ concurrency: { min: 2, max: 6 } });
    await server.start();
    expect((await server.health()).concurrency).toBe(2);
    await client.enqueueMany(tasksIn('default', 20));
    await until(async () => (await active()) === 6);
    expect((await server.health()).concurrency).toBe(6);
    open();
    await until(async () => (await server.health()).concurrency === 2);
  });
});

describe('partitions', () => {
  test('a key stays in one partition and keeps its order, and the queue is served and counted as one', async () => {
    const { client, newServer, connection, own } = setUp();
    const step = defineTask<{ key: string; n: number }>('step', {
      partitions: 4,
      ordered: true,
      key: ({ key }) => key,
    });
    const handles = await client.enqueueMany(range(200).map((n) => step.with({ key: `k${n % 20}`, n })));
    expect(new Set(handles.map(({ queue }) => queue)).size).toBe(4);
    expect(handles.every(({ queue }, n) => queue === handles[n % 20].queue)).toBe(true);
    expect((await own(new Inspector(connection)).stats('default')).pending).toBe(200);

    const seen: number[][] = range(20).map(() => []);
    const server = newServer().handle(step, ({ n }) => seen[n % 20].push(n));
    const completed = record(server, 'completed');
    await server.start();
    await until(() => completed.length === 200);
    expect(seen).toEqual(range(20).map((key) => range(10).map((turn) => turn * 20 + key)));
  });

  test('an id meets its duplicate, and results come back', async () => {
    const { client, newServer } = setUp();
    const options = { partitions: 8, id: 'once', retention: '1m' };
    const [first, second] = [await client.enqueue('t', 1, options), await client.enqueue('t', 2, options)];
    await newServer()
      .handle('t', (payload) => payload)
      .start();
    expect([second.duplicate, await first.result(), await second.result()]).toEqual([true, 1, 1]);
  });
});
