import { until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { NonRetryableError, RetryLaterError } from 'millrace/server';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { aborted, range, record, setUp } from '../harness.js';

const fail = (): never => {
  throw new Error('It broke', { cause: new TypeError('Underneath') });
};

describe('retries', () => {
  test('a task is retried until it succeeds, and its history says how each attempt ended', async () => {
    const { client, newServer } = setUp();
    const server = newServer().handle('t', (_, { attempt }) => (attempt < 3 ? fail() : 'third'));
    await server.start();
    const handle = await client.enqueue('t', null, { backoff: 1, retention: '1m' });
    expect(await handle.result()).toBe('third');
    const error = {
      message: 'It broke',
      stack: expect.stringContaining('failures.test'),
      cause: { name: 'TypeError' },
    };
    expect((await handle.info())?.attempts).toMatchObject([
      { attempt: 1, outcome: 'failed', server: server.id, startedAt: expect.any(Date), error },
      { attempt: 2, outcome: 'failed', error },
      { attempt: 3, outcome: 'completed' },
    ]);
  });

  test('after its last retry a task is a dead letter with its last ten attempts, and onDead hears of it', async () => {
    const { client, newServer } = setUp();
    const dead: unknown[] = [];
    const server = newServer({ onDead: (task) => dead.push(task) }).handle('t', fail);
    await server.start();
    const handle = await client.enqueue('t', { n: 1 }, { maxRetries: 12, backoff: 0 });
    await until(() => dead.length > 0);
    expect(dead).toMatchObject([{ id: handle.id, state: 'dead', payload: { n: 1 }, error: { message: 'It broke' } }]);
    expect((await handle.info())?.attempts.map(({ attempt }) => attempt)).toEqual(range(10).map((n) => n + 4));
  });

  test.each([
    [3, [3, 3, 3, 3, 3]],
    [{ type: 'fixed', delay: 2 }, [2, 2, 2, 2, 2]],
    [{ type: 'linear', delay: 2 }, [2, 4, 6, 8, 10]],
    [{ type: 'exponential', delay: 2, max: 20 }, [2, 4, 8, 16, 20]],
    [{ type: 'fibonacci', delay: 2 }, [2, 2, 4, 6, 10]],
    [(attempt: number, error: Error) => `${attempt + error.message.length}ms`, [9, 10, 11, 12, 13]],
  ])('the backoff %o waits %o', async (backoff, delays) => {
    const { client, newServer } = setUp();
    const task = defineTask('t', { backoff: backoff as never, maxRetries: 5 });
    const server = newServer().handle(task, fail);
    const [retries, dead] = [record(server, 'retry'), record(server, 'dead')];
    await server.start();
    await client.enqueue(task, null);
    await until(() => dead.length === 1);
    expect(retries.map(({ delay }) => delay)).toEqual(delays);
  });

  test('by default the first retry waits one to two seconds, spread by jitter', async () => {
    const { client, newServer } = setUp();
    const server = newServer().handle('t', (_, { attempt }) => attempt === 1 && fail());
    const retries = record(server, 'retry');
    await server.start();
    await Promise.all(range(20).map(() => client.enqueue('t')));
    await until(() => retries.length === 20);
    const delays = retries.map(({ delay }) => delay);
    expect(delays.every((delay) => delay >= 1000 && delay <= 2000)).toBe(true);
    expect(new Set(delays).size).toBeGreaterThan(10);
  });

  test('a NonRetryableError is dead at once, and a RetryLaterError sets its own delay', async () => {
    const { client, newServer } = setUp();
    const server = newServer()
      .handle('never', () => Promise.reject(new NonRetryableError('Gone')))
      .handle('later', () => Promise.reject(new RetryLaterError('Closed', { delay: '8h' })));
    const retries = record(server, 'retry');
    await server.start();
    const [never, later] = await Promise.all([client.enqueue('never'), client.enqueue('later')]);
    await until(async () => retries.length === 1 && (await never.info())?.state === 'dead');
    expect(retries).toMatchObject([{ id: later.id, delay: 8 * 3_600_000 }]);
    const info = await later.info();
    expect(Number(info?.runAt) - Number(info?.attempts[0].endedAt)).toBe(8 * 3_600_000);
  });

  test('a snooze uses no retry', async () => {
    const { client, newServer } = setUp();
    let calls = 0;
    await newServer()
      .handle('t', (_, ctx) => (++calls < 4 ? ctx.snooze(5) : ctx.attempt))
      .start();
    expect([await client.call('t', null, { maxRetries: 0 }), calls]).toEqual([1, 4]);
  });

  test('an unknown type is retried, and a newer server runs it', async () => {
    const { client, newServer } = setUp();
    const old = newServer().handle('old', () => {});
    const retries = record(old, 'retry');
    await old.start();
    const handle = await client.enqueue('new', null, { backoff: 20, maxRetries: 1000, retention: '1m' });
    await until(() => retries.length > 0);
    await old.stop();
    expect(retries[0].error).toMatchObject({ code: 'UNKNOWN_TYPE', message: expect.stringContaining("'new'") });
    await newServer()
      .handle('new', () => 'known')
      .start();
    expect(await handle.result()).toBe('known');
  });

  test("a payload that fails the server's schema is dead without its handler being called", async () => {
    const { client, newServer } = setUp();
    const seen: unknown[] = [];
    await newServer()
      .handle(defineTask('t', { schema: z.object({ n: z.number() }) }), (payload) => seen.push(payload))
      .start();
    await expect(client.call('t', { n: 'one' })).rejects.toMatchObject({ remote: { code: 'INVALID_PAYLOAD' } });
    expect(seen).toEqual([]);
  });
});

describe('time limits', () => {
  test('a timeout aborts the signal and uses a retry', async () => {
    const { client, newServer } = setUp();
    const server = newServer().handle('t', (_, ctx) => (ctx.attempt === 1 ? aborted(ctx.signal) : 'second'));
    const failed = record(server, 'failed');
    await server.start();
    expect(await client.call('t', null, { timeout: 30, backoff: 0 })).toBe('second');
    expect(failed).toMatchObject([{ error: { code: 'TIMEOUT' } }]);
  });

  test('a handler that ignores its signal loses its slot and is reported', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ concurrency: 1 })
      .handle('stuck', () => new Promise(() => {}))
      .handle('next', () => 'ran');
    const runaways = record(server, 'runaway');
    await server.start();
    const stuck = await client.enqueue('stuck', null, { timeout: 20, maxRetries: 0 });
    expect(await client.call('next')).toBe('ran');
    expect(runaways).toMatchObject([{ id: stuck.id }]);
    expect(await stuck.info()).toMatchObject({ state: 'dead', error: { code: 'TIMEOUT' } });
  });

  test.each([
    ['while it runs', 'hang', { deadline: 300 }],
    ['before it starts', 'hang', { deadline: new Date(1e12) }],
    ['before its next retry', 'fail', { deadline: '1m', backoff: '2m' }],
  ])('a task whose deadline passes %s is dead', async (_, type, options) => {
    const { client, newServer } = setUp();
    const server = newServer().handle('hang', (_, ctx) => aborted(ctx.signal));
    await server.handle('fail', fail).start();
    await expect(client.call(type, null, options)).rejects.toMatchObject({ remote: { code: 'DEADLINE_EXCEEDED' } });
  });

  test('a lease is renewed for as long as its task runs', async () => {
    const { client, newServer } = setUp();
    let runs = 0;
    const slow = () => new Promise((resolve) => setTimeout(resolve, 3200, ++runs));
    await Promise.all(range(2).map(() => newServer({ lease: '1s' }).handle('t', slow).start()));
    expect([await client.call('t'), runs]).toEqual([1, 1]);
  });
});

describe('whatever is thrown', () => {
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();
  const circular = Object.assign(new Error('Round'), { cause: undefined as unknown });
  circular.cause = circular;

  test.each([
    ['a string', () => 'text'],
    ['undefined', () => undefined],
    ['an object without a prototype', () => Object.create(null)],
    ['a symbol', () => Symbol('odd')],
    ['a revoked proxy', () => revoked],
    ['an error that is its own cause', () => circular],
    ['a huge error with a lone surrogate', () => new Error(`\ud800${'x'.repeat(1_000_000)}`)],
  ])('%s is recorded as the failure', async (_, make) => {
    const { client, newServer } = setUp();
    const server = newServer().handle('t', () => {
      throw make();
    });
    await server.start();
    const error = await client.call('t', null, { maxRetries: 0 }).catch((thrown) => thrown);
    expect(error.code).toBe('TASK_FAILED');
    expect(error.message.length).toBeLessThan(20_000);
  });

  test('listeners, onDead and a backoff function that throw are reported, and change nothing', async () => {
    const { client, newServer, errors } = setUp({ expectErrors: true });
    const task = defineTask('t', { backoff: fail, maxRetries: 1 });
    const server = newServer({ onDead: async () => fail() }).handle(task, fail);
    await server
      .on('active', fail)
      .on('retry', async () => fail())
      .start();
    await expect(client.call(task, null)).rejects.toThrow('It broke');
    await until(() => errors.length === 5);
    expect(new Set(errors.map(({ source }) => source)).size).toBe(4);
    expect((await server.health()).healthy).toBe(true);
  });

  test('a middleware that throws fails the attempt', async () => {
    const { client, newServer } = setUp();
    const server = newServer().use((ctx, next) => (ctx.attempt === 1 ? fail() : next()));
    await server.handle('t', (_, ctx) => ctx.attempt).start();
    expect(await client.call('t', null, { backoff: 0 })).toBe(2);
  });
});

describe('dead letters are trimmed, and counted', () => {
  test.each([
    ['to their number', { maxCount: 3 }, 3],
    ['at their age', { maxAge: 200 }, 0],
  ])('%s', async (_, deadLetters, left) => {
    const { client, newServer, connection, own, taskKeys } = setUp();
    const server = newServer({ deadLetters }).handle('t', fail);
    const trimmed = record(server, 'trimmed');
    await server.start();
    await Promise.all(range(10).map(() => client.enqueue('t', null, { maxRetries: 0 })));
    await until(() => trimmed.reduce((sum, { count }) => sum + count, 0) === 10 - left);
    const stats = await own(new Inspector(connection)).stats('default');
    expect(stats).toMatchObject({ dead: left, totals: { died: 10, trimmed: 10 - left } });
    expect((await taskKeys()).filter((key) => key.includes(':task:'))).toHaveLength(left);
  });
});
