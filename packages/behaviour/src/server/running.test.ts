import { until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { gate, range, record, setUp } from '../harness.js';

const count = defineTask<number, number>('count');

describe('running tasks', () => {
  test('each task runs once, in order, and leaves nothing behind', async () => {
    const { client, newServer, taskKeys } = setUp();
    const seen: number[] = [];
    const server = newServer({ concurrency: 20 }).handle(count, (number) => seen.push(number));
    const completed = record(server, 'completed');
    await client.enqueueMany(range(300).map((number) => count.with(number)));
    await server.start();
    await Promise.all(range(200).map((number) => client.enqueue(count, 300 + number)));
    await until(() => completed.length === 500);
    expect(seen).toEqual(range(500));
    expect(await taskKeys()).toEqual([]);
  });

  test('the context describes the task, also when it is destructured', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ queues: ['mail'] });
    server.handle(
      'mail:send',
      async (payload, { id, type, queue, attempt, maxRetries, metadata, signal, progress }) => {
        await progress(1);
        return { payload, id, type, queue, attempt, maxRetries, metadata, aborted: signal.aborted };
      },
    );
    await server.start();
    const options = { id: 'one', queue: 'mail', maxRetries: 3, metadata: { correlationId: 'c1' } };
    const result = await client.call('mail:send', 'hello', options);
    expect(result).toEqual({ ...options, payload: 'hello', type: 'mail:send', attempt: 1, aborted: false });
  });

  test('payloads and results come back as they went in', async () => {
    const { client, newServer } = setUp();
    await newServer()
      .handle('echo', (payload) => payload)
      .start();
    const value = {
      date: new Date(0),
      big: 2n ** 70n,
      bytes: Buffer.from([0, 9, 10, 255]),
      map: new Map([[{ a: 1 }, new Set([undefined])]]),
      text: '\uFEFF\t\n😀\ud800',
      large: 'x'.repeat(100_000),
    };
    expect(await client.call('echo', value)).toEqual(value);
    expect(await client.call('echo')).toBeUndefined();
  });

  test('a transforming schema is applied once', async () => {
    const { client, newServer } = setUp();
    const double = defineTask('double', { schema: z.number().transform((number) => number * 2) });
    await newServer()
      .handle(double, (number) => number)
      .start();
    expect(await client.call(double, 21)).toBe(42);
  });

  test('a server never runs or leases more than its concurrency', async () => {
    const { client, newServer } = setUp();
    const { passed, open } = gate();
    const server = newServer({ concurrency: 5 }).handle('wait', () => passed);
    const [active, completed] = [record(server, 'active'), record(server, 'completed')];
    const handles = await Promise.all(range(20).map(() => client.enqueue('wait')));
    await server.start();
    await until(() => active.length === 5);
    const states = await Promise.all(handles.map(async (handle) => (await handle.info())?.state));
    expect(states.filter((state) => state === 'active')).toHaveLength(5);
    open();
    await until(() => completed.length === 20);
  });

  test('higher priorities go first, and each in its own order', async () => {
    const { client, newServer } = setUp();
    const priorities = ['background', 'low', 'normal', 'high', 'critical'] as const;
    await client.enqueueMany(range(10).map((number) => count.with(number, { priority: priorities[number % 5] })));
    const seen: number[] = [];
    await newServer({ concurrency: 1 })
      .handle(count, (number) => seen.push(number))
      .start();
    await until(() => seen.length === 10);
    expect(seen).toEqual([4, 9, 3, 8, 2, 7, 1, 6, 0, 5]);
  });

  test('a delayed task is scheduled, and does not start before its time', async () => {
    const { client, newServer } = setUp();
    await newServer()
      .handle('now', () => Date.now())
      .start();
    const far = await client.enqueue('now', null, { delay: '1h' });
    const runAt = Date.now() + 200;
    expect(await client.call<number>('now', null, { runAt })).toBeGreaterThanOrEqual(runAt);
    expect((await far.info())?.state).toBe('scheduled');
  });
});

describe('routing', () => {
  test('the exact type wins, then the longest pattern', async () => {
    const { client, newServer } = setUp();
    const server = newServer();
    for (const name of ['*', 'report:*', 'report:sales:*', 'report:sales:daily']) server.handle(name, () => name);
    await server.start();
    const types = ['other', 'report:hr', 'report:sales:weekly', 'report:sales:daily'];
    const handlers = await Promise.all(types.map((type) => client.call(type)));
    expect(handlers).toEqual(['*', 'report:*', 'report:sales:*', 'report:sales:daily']);
  });

  test('a second handler for a type is refused', () => {
    const server = setUp()
      .newServer()
      .handle('a', () => {});
    expect(() => server.handle('a', () => {})).toThrow(/only one handler/);
  });

  test('middleware wraps in order, and keeps the result unless it returns another', async () => {
    const { client, newServer } = setUp();
    const steps: string[] = [];
    const server = newServer().handle(count, (number) => steps.push('handler') && number);
    server.use(async (_, next) => {
      steps.push('outer');
      await next();
      steps.push('done');
    });
    server.use(async (ctx, next) => (steps.push('inner') && ctx.payload === 0 ? 'skipped' : next()));
    await server.start();
    expect(await client.call(count, 7)).toBe(7);
    expect(steps).toEqual(['outer', 'inner', 'handler', 'done']);
    expect(await client.call(count, 0)).toBe('skipped');
  });

  test('a middleware that does not wait for next() still sees the task through', async () => {
    const { client, newServer } = setUp();
    const server = newServer().use((_, next) => void next());
    server.handle('late', () => new Promise((_, reject) => setImmediate(reject, new Error('late failure'))));
    await server.start();
    await expect(client.call('late', null, { maxRetries: 0 })).rejects.toThrow('late failure');
  });
});
