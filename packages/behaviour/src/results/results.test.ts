import { until } from '@millrace/fixture';
import { defineTask, TaskFailedError } from 'millrace/client';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, gate, range, record, setUp } from '../harness.js';

const square = defineTask<number, number>('square', { retention: '1m' });

describe('results', () => {
  test('a result can be awaited before the task ends, after it, and from another client', async () => {
    const { client, newClient, newServer } = setUp();
    const handle = await client.enqueue(square, 4);
    const early = handle.result();
    await newServer()
      .handle(square, (number) => number ** 2)
      .start();
    expect([await early, await handle.result(), await newClient().task(handle).result()]).toEqual([16, 16, 16]);
  });

  test('without a retention, result() fails at once and says why', async () => {
    const { client, newClient } = setUp();
    const handle = await client.enqueue('t');
    const refusal = { code: 'RETENTION_REQUIRED', message: expect.stringContaining('retention') };
    await expect(handle.result()).rejects.toMatchObject(refusal);
    await expect(newClient().task(handle).result()).rejects.toMatchObject(refusal);
  });

  test('a kept task goes when its retention has passed', async () => {
    const { client, newServer, taskKeys } = setUp();
    await newServer()
      .handle(square, (number) => number)
      .start();
    expect(await client.call(square, 1, { retention: 500 })).toBe(1);
    await until(async () => (await taskKeys()).length === 0);
  });

  test("a failure rejects with the remote error's name, message, stack and cause", async () => {
    const { client, newServer } = setUp();
    const server = newServer().handle('pay', function chargeCard() {
      throw new RangeError('Declined', { cause: new Error('Expired') });
    });
    await server.start();
    const error = await client.call('pay', null, { maxRetries: 1, backoff: 0 }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TaskFailedError);
    expect(error).toMatchObject({ name: 'RangeError', message: 'Declined', cause: { message: 'Expired' } });
    expect(error.stack).toContain('chargeCard');
  });

  test('a wait ends at its timeout or signal, and the task stays', async () => {
    const { client } = setUp();
    const handle = await client.enqueue(square, 1);
    await expect(handle.result({ timeout: 20 })).rejects.toMatchObject({ code: 'WAIT_TIMEOUT' });
    const controller = new AbortController();
    const waiting = handle.result({ signal: controller.signal });
    controller.abort(new Error('Enough'));
    await expect(waiting).rejects.toThrow('Enough');
    expect((await handle.info())?.state).toBe('pending');
  });

  test.each([
    ['cannot be encoded', () => ({ callback() {} }), /result\.callback/],
    ['fails its schema', () => 'text', /result/],
  ])('a result that %s is a dead letter, and the work is not done again', async (problem, handler, message) => {
    const { client, newServer } = setUp();
    const task = defineTask('t', problem === 'fails its schema' ? { result: z.number() } : {});
    const server = newServer().handle(task, handler as never);
    const active = record(server, 'active');
    await server.start();
    await expect(client.call(task, null)).rejects.toThrow(message);
    expect(active).toHaveLength(1);
  });

  test('progress and the log can be read while the task runs, and the log keeps its last 100 lines', async () => {
    const { client, newServer } = setUp();
    const { passed, open } = gate();
    const server = newServer().handle(square, async (_, ctx) => {
      ctx.log.info('Step %d', 0);
      await ctx.progress({ done: 1n });
      await passed;
      for (const number of range(150)) ctx.log(`Line ${number}`);
      return 0;
    });
    await server.start();
    const handle = await client.enqueue(square, 1);
    await until(async () => (await handle.info())?.progress);
    expect(await handle.info()).toMatchObject({ progress: { done: 1n }, log: [{ message: 'Step 0' }] });
    open();
    await handle.result();
    expect((await handle.info())?.log.map(({ message }) => message)).toEqual(range(100).map((n) => `Line ${n + 50}`));
  });

  test('a handler enqueues follow-ups', async () => {
    const { client, newServer } = setUp();
    const server = newServer().handle(square, (number) => number ** 2);
    await server.handle('first', async (_, ctx) => (await ctx.enqueue(square, 3)).id).start();
    const id = await client.call<string>('first');
    expect(await client.task({ queue: 'default', id }).result()).toBe(9);
  });
});

describe('cancel', () => {
  test.each([
    ['pending', {}],
    ['pending', { key: 'k', ordered: true }],
    ['scheduled', { delay: '1h' }],
    ['aggregating', { group: 'g' }],
  ])('ends a %s task (%o), and tells its waiters the reason', async (state, options) => {
    const { client, newClient } = setUp();
    const handle = await client.enqueue(square, 1, options);
    expect((await handle.info())?.state).toBe(state);
    const waiting = handle.result().catch((error) => error);
    expect(await newClient().task(handle).cancel('Not needed')).toBe(true);
    expect(await waiting).toMatchObject({ code: 'TASK_CANCELLED', message: expect.stringContaining('Not needed') });
    expect(await handle.info()).toMatchObject({ state: 'cancelled', cancelReason: 'Not needed' });
    expect(await handle.cancel()).toBe(false);
  });

  test('ends a task that waits for a retry or for another task', async () => {
    const { client, newServer } = setUp();
    await newServer()
      .handle(square, () => Promise.reject(new Error('No')))
      .start();
    const failing = await client.enqueue(square, 1, { backoff: '1h' });
    const waiting = await client.enqueue(square, 2, { dependsOn: failing });
    await until(async () => (await failing.info())?.state === 'retry');
    for (const handle of [waiting, failing]) {
      expect(await handle.cancel()).toBe(true);
      expect((await handle.info())?.state).toBe('cancelled');
    }
  });

  test('aborts a running task, which is not retried', async () => {
    const { client, newServer } = setUp();
    let signal: AbortSignal | undefined;
    const server = newServer().handle(square, (_, ctx) => {
      signal = ctx.signal;
      return aborted(signal);
    });
    const cancelled = record(server, 'cancelled');
    await server.start();
    const handle = await client.enqueue(square, 1);
    await until(() => signal);
    await handle.cancel('Stop');
    await until(() => cancelled.length === 1);
    expect(signal?.reason).toMatchObject({ code: 'TASK_CANCELLED', message: expect.stringContaining('Stop') });
    expect(await handle.info()).toMatchObject({ state: 'cancelled', attempts: [{ outcome: 'cancelled' }] });
  });

  test('a task cancelled from the middle of the queue is passed over, and its id can be used again', async () => {
    const { client, newServer, taskKeys } = setUp();
    const handles = await client.enqueueMany(range(5).map((n) => square.with(n, { id: `t${n}`, retention: 0 })));
    await handles[2].cancel();
    await client.enqueue(square, 9, { id: 't2', retention: 0 });
    const seen: number[] = [];
    await newServer({ concurrency: 1 })
      .handle(square, (number) => seen.push(number))
      .start();
    await until(async () => (await taskKeys()).length === 0);
    expect(seen).toEqual([0, 1, 3, 4, 9]);
  });
});
