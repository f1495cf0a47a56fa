import { until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { range, record, setUp } from '../harness.js';
import { square } from './tasks.js';

const act = defineTask('act', { retention: '1m', backoff: 1 });
const module = new URL('./handlers.ts', import.meta.url);

async function start(threads = 1) {
  const world = setUp();
  const server = world.newServer().handle(act, { module, threads });
  await server.handle(square, ({ n }) => n * n).start();
  return { ...world, server };
}

const progressOf = (handle) => until(async () => (await handle.info()).progress);

describe('a handler in a thread', () => {
  it('gets its payload and context, and gives back its result', async () => {
    const { client } = await start();
    const value = { bytes: Buffer.from('abc'), at: new Date(5), big: 7n, map: new Map([[1, undefined]]) };
    const handle = await client.enqueue(act, { act: 'echo', value }, { metadata: { user: 1 } });
    const result = await handle.result();
    expect(result).toEqual({ value, id: handle.id, attempt: 1, metadata: { user: 1 } });
    expect(Buffer.isBuffer(result.value.bytes)).toBe(true);
  });

  it('uses no more threads than it is given, and does not count the wait for one against the timeout', async () => {
    const { client } = await start(2);
    const calls = range(10).map(() => client.call(act, { act: 'rest', value: 300 }, { timeout: 1200, maxRetries: 0 }));
    expect(new Set(await Promise.all(calls)).size).toBe(2);
  });

  it('is stopped in an endless loop by its timeout or a cancel, and its thread is replaced', async () => {
    const { client, server } = await start();
    const runaways = record(server, 'runaway');
    const timed = await client.enqueue(act, { act: 'spin' }, { timeout: 300 });
    const second = await timed.result();
    expect((await timed.info()).attempts[0].error.code).toBe('TIMEOUT');

    const cancelled = await client.enqueue(act, { act: 'spin' });
    expect(await progressOf(cancelled)).toBe(second);
    await cancelled.cancel();
    await expect(cancelled.result()).rejects.toMatchObject({ code: 'TASK_CANCELLED' });
    expect(await client.call(act, { act: 'thread' })).not.toBe(second);
    expect(runaways).toEqual([]);
  });

  it('sees its signal abort', async () => {
    const { client } = await start();
    const handle = await client.enqueue(act, { act: 'obey' });
    await progressOf(handle);
    await handle.cancel();
    const note = await until(() => client.task({ queue: 'elsewhere', id: 'stopped' }).info());
    expect(note.payload).toBe('TASK_CANCELLED');
  });

  it('is retried in a new thread after a crash', async () => {
    const { client } = await start();
    for (const [name, cause] of Object.entries({ exit: /code 7/, uncaught: /JSON/ })) {
      const handle = await client.enqueue(act, { act: name });
      expect(await handle.result()).toBe('survived');
      const [{ error }] = (await handle.info()).attempts;
      expect(error).toMatchObject({ code: 'THREAD_CRASHED', message: expect.stringMatching(cause) });
    }
  });

  it('can refuse a retry, set its delay, and snooze', async () => {
    const { client, server } = await start();
    const [retries, released] = [record(server, 'retry'), record(server, 'released')];
    const tasks = ['later', 'snooze', 'refuse', 'stranded'].map((name) => act.with({ act: name }));
    const [, snoozed, refused, stranded] = await client.enqueueMany(tasks);
    await expect(refused.result()).rejects.toThrow('No such account');
    expect((await refused.info()).attempts).toMatchObject([
      {
        error: {
          name: 'NonRetryableError',
          stack: expect.stringContaining('handlers.ts'),
          cause: { name: 'TypeError' },
        },
      },
    ]);
    await expect(stranded.result()).rejects.toThrow('cannot leave its thread');
    await until(() => retries.length + released.length === 2);
    expect(retries[0].delay).toBe(8 * 3_600_000);
    expect(await snoozed.info()).toMatchObject({ state: 'scheduled', attempts: [] });
  });

  it("logs, and enqueues with its definitions' schemas and functions", async () => {
    const { client } = await start();
    const handle = await client.enqueue(act, { act: 'talk' });
    const refusal = ['INVALID_PAYLOAD', 'payload.n'];
    expect(await handle.result()).toEqual({ refusal, result: 9, key: 'key-3', merged: 3 });
    const lines = (await handle.info()).log.map(({ message }) => message);
    expect(lines).toEqual([expect.stringContaining('odd fields'), '3 rows']);
  });

  it('remembers steps, and waits for children without its thread', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ concurrency: 1 }).use((_, next) => next());
    await server
      .handle(act, { module, threads: 1 })
      .handle(square, ({ n }) => n * n)
      .start();
    const handle = await client.enqueue(act, { act: 'parent' });
    expect(await handle.result()).toEqual([25]);
    const [first, second] = (await handle.info()).log;
    expect(second.message).toBe(first.message);
  });

  it('is handed back by a shutdown', async () => {
    const { client, server } = await start();
    const handle = await client.enqueue(act, { act: 'spin' });
    await progressOf(handle);
    await server.stop();
    expect(await handle.info()).toMatchObject({ state: 'pending', attempts: [] });
  });

  it('fails the start if its module or export is missing', async () => {
    const { newServer } = setUp({ expectErrors: true });
    const missing = newServer().handle(act, { module: './no-such-file.js' });
    await expect(missing.start()).rejects.toThrow(/no-such-file.js could not be loaded/);
    const misnamed = newServer().handle(act, { module, export: 'run' });
    await expect(misnamed.start()).rejects.toThrow(/no function as 'run'. Its exports are: default/);
    expect(() => newServer().handle(act, { module, thread: 2 })).toThrow("Did you mean 'threads'?");
  });
});
