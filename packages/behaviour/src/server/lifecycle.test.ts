import { sharedRedis, spawnScript, until } from '@millrace/fixture';
import { Server } from 'millrace/server';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { aborted, gate, range, record, setUp } from '../harness.js';

describe('shutdown', () => {
  test('running tasks finish, and no more are taken', async () => {
    const { client, newServer } = setUp();
    const { passed, open } = gate();
    const server = newServer({ concurrency: 2, shutdownTimeout: '20s' }).handle('t', () => passed);
    const [active, stopping] = [record(server, 'active'), record(server, 'stopping')];
    const handles = await Promise.all(range(4).map(() => client.enqueue('t', null, { retention: '1m' })));
    await server.start();
    await until(() => active.length === 2);
    const stopped = server.stop();
    await until(() => stopping.length === 1);
    expect(await server.health()).toMatchObject({ healthy: false, status: 'stopping', active: 2 });
    open();
    await stopped;
    const states = await Promise.all(handles.map(async (handle) => (await handle.info())?.state));
    expect(states).toEqual(['completed', 'completed', 'pending', 'pending']);
  });

  test.each([
    ['heed their signal', (signal: AbortSignal) => aborted(signal)],
    ['ignore it', () => new Promise(() => {})],
  ])('tasks that outlast it and %s go back to the front, with no retry used', async (_, hang) => {
    const { client, newServer } = setUp();
    const first = newServer({ concurrency: 3, shutdownTimeout: 10 }).handle('t', (_, ctx) => hang(ctx.signal));
    const active = record(first, 'active');
    await Promise.all(range(6).map((number) => client.enqueue('t', number, { maxRetries: 0 })));
    await first.start();
    await until(() => active.length === 3);
    await first.stop();

    const seen: unknown[] = [];
    await newServer({ concurrency: 1 })
      .handle('t', (number, ctx) => seen.push([number, ctx.attempt]))
      .start();
    await until(() => seen.length === 6);
    expect(seen).toEqual(range(6).map((number) => [number, 1]));
  });

  test('stop works before start, during it and twice, and leaves no task active', async () => {
    const { client, newServer } = setUp();
    await newServer().stop();
    const handle = await client.enqueue('t');
    for (const turns of range(12)) {
      const server = newServer({ shutdownTimeout: 0 }).handle('t', (_, ctx) => aborted(ctx.signal));
      const starting = server.start();
      for (let turn = 0; turn < turns ** 2; turn++) await new Promise(setImmediate);
      await Promise.all([server.stop(), server.stop(), starting]);
      expect(await handle.info()).toMatchObject({ state: 'pending', failures: 0 });
      await expect(server.start()).rejects.toMatchObject({ code: 'CLOSED' });
    }
  });

  test('run() drains on SIGTERM, and then nothing keeps the process alive', async () => {
    const { client, prefix } = setUp();
    const args = [JSON.stringify(sharedRedis()), prefix];
    const worker = spawnScript(new URL('./run.child.ts', import.meta.url), { args });
    const handle = await client.enqueue('until-stopping', null, { retention: '1m' });
    await worker.next((message) => message === 'active');
    expect(await worker.kill('SIGTERM')).toEqual({ code: 0, signal: null });
    expect(await handle.result()).toBe('finished');
  });
});

describe('events and logs', () => {
  function logged() {
    const lines: Record<string, unknown>[] = [];
    return { lines, logger: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) };
  }

  test('events tell the life of a server and its task in order', async () => {
    const { client, newServer } = setUp();
    const server = newServer().handle('t', (_, { attempt }) => (attempt === 1 ? Promise.reject(new Error('No')) : 7));
    const names: string[] = [];
    const all = ['started', 'active', 'failed', 'retry', 'dead', 'completed', 'stopping', 'stopped'] as const;
    for (const name of all) server.on(name, () => names.push(name));
    const completed = record(server, 'completed');
    await server.start();
    const { id } = await client.enqueue('t', null, { backoff: 0, metadata: { a: 1 } });
    await until(() => completed.length === 1);
    await server.stop();
    expect(names).toEqual(['started', 'active', 'failed', 'retry', 'active', 'completed', 'stopping', 'stopped']);
    expect(completed).toMatchObject([{ id, type: 't', queue: 'default', attempt: 2, result: 7, metadata: { a: 1 } }]);
  });

  test('the log is quiet when all is well, and names a failed task without its payload', async () => {
    const { client, newServer } = setUp();
    const { lines, logger } = logged();
    const server = newServer({ logger }).handle('good', () => {});
    await server.handle('bad', () => Promise.reject(new Error('No'))).start();
    await client.call('good', 'secret');
    expect(lines).toEqual([]);
    const { id } = await client.enqueue('bad', 'secret', { maxRetries: 0, metadata: { correlationId: 'c1' } });
    await until(() => lines.length > 0);
    expect(lines).toMatchObject([{ level: 50, taskId: id, type: 'bad', correlationId: 'c1', err: { message: 'No' } }]);
    expect(JSON.stringify(lines)).not.toContain('secret');
  });

  test.each([
    [{ concurency: 5 }, /Did you mean 'concurrency'/],
    [{ concurrency: { min: 5, max: 2 } }, /concurrency\.max/],
    [{ concurrency: 2, reserve: { high: 2 } }, /reserve/],
    [{ queues: {} }, /must name a queue/],
    [{ queues: { a: 0 } }, /weight/],
    [{ lease: '1 minute' }, /lease/],
  ])('%o is refused', (options, message) => {
    expect(() => new Server(options as never)).toThrow(message);
  });
});
