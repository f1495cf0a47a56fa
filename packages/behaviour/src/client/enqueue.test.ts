import { until } from '@millrace/fixture';
import { Client, defineTask, EnqueueManyError, Inspector } from 'millrace/client';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { range, record, setUp } from '../harness.js';

const email = defineTask('email', { schema: z.object({ to: z.email() }), queue: 'mail', maxRetries: 5 });
const count = defineTask<number>('count');

describe('enqueue', () => {
  test("a task's options override those of its definition, and metadata is merged", async () => {
    const { client } = setUp();
    const traced = defineTask('traced', { queue: 'a', maxRetries: 5, priority: 'low', metadata: { team: 'x', n: 1 } });
    const handle = await client.enqueue(traced, 1, { queue: 'b', priority: 'high', metadata: { n: 2 } });
    expect(handle).toMatchObject({ queue: 'b', duplicate: false });
    expect(await handle.info()).toMatchObject({
      state: 'pending',
      maxRetries: 5,
      priority: 'high',
      metadata: { team: 'x', n: 2 },
    });
  });

  test('generated ids are distinct and sort in the order they were made', async () => {
    const { client } = setUp();
    const ids = (await client.enqueueMany(range(3000).map((number) => count.with(number)))).map(({ id }) => id);
    expect(new Set(ids).size).toBe(3000);
    expect([...ids].sort()).toEqual(ids);
  });

  test('an id is a duplicate while its task exists, and free again afterwards', async () => {
    const { client, newClient, newServer } = setUp();
    const producers = [client, newClient(), newClient()];
    const handles = await Promise.all(range(30).map((n) => producers[n % 3].enqueue(count, n, { id: 'order 7/ü' })));
    expect(handles.filter(({ duplicate }) => !duplicate)).toHaveLength(1);
    expect((await handles[0].info())?.payload).toBe(handles.findIndex(({ duplicate }) => !duplicate));

    const server = newServer().handle(count, () => {});
    const completed = record(server, 'completed');
    await server.start();
    await until(() => completed.length === 1);
    expect((await client.enqueue(count, 0, { id: 'order 7/ü' })).duplicate).toBe(false);
    await until(() => completed.length === 2);
  });

  test('a time in the past is due at once, and one in the future is kept to the millisecond', async () => {
    const { client } = setUp();
    const past = await client.enqueue(count, 1, { runAt: new Date(0) });
    const future = await client.enqueue(count, 2, { runAt: '2100-01-01T01:00:00.123+01:00' });
    expect((await past.info())?.state).toBe('pending');
    expect(await future.info()).toMatchObject({ state: 'scheduled', runAt: new Date('2100-01-01T00:00:00.123Z') });
  });

  test('two prefixes share nothing', async () => {
    const [first, second] = [setUp(), setUp()];
    const handle = await first.client.enqueue(count, 1, { id: 'same' });
    expect(await second.client.task(handle).info()).toBeNull();
    expect((await second.client.enqueue(count, 2, { id: 'same' })).duplicate).toBe(false);
  });

  test('close lets enqueues that have begun end, and refuses later ones', async () => {
    const { client, newClient } = setUp();
    const closing = newClient();
    const begun = closing.enqueue(count, 1);
    await closing.close();
    expect((await client.task(await begun).info())?.payload).toBe(1);
    await expect(closing.enqueue(count, 2)).rejects.toMatchObject({ code: 'CLOSED', maybeStored: false });
  });
});

describe('bad input is refused, and nothing is stored', () => {
  const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);

  test.each([
    ['a payload that fails its schema', [email, { to: 'nobody' }], 'INVALID_PAYLOAD', /to/],
    ['a function in the payload', ['t', { a: [{ b() {} }] }], 'UNENCODABLE_VALUE', /payload\.a\[0\]\.b/],
    ['nesting beyond 100', ['t', nested(101)], 'UNENCODABLE_VALUE', /100/],
    ['a payload over 16 MiB', ['t', Buffer.alloc(16 * 2 ** 20 + 1)], 'PAYLOAD_TOO_LARGE', /maxPayloadBytes/],
    ['a misspelt option', ['t', 1, { maxRetry: 1 }], 'INVALID_OPTION', /Did you mean 'maxRetries'/],
    ['a duration without a unit', ['t', 1, { delay: '5' }], 'INVALID_OPTION', /delay.*'5'/],
    ['a negative delay', ['t', 1, { delay: -1 }], 'INVALID_OPTION', /delay/],
    ['both delay and runAt', ['t', 1, { delay: 1, runAt: 1 }], 'INVALID_OPTION', /runAt/],
    ['an invalid Date', ['t', 1, { runAt: new Date(Number.NaN) }], 'INVALID_OPTION', /runAt/],
    ['an unknown priority', ['t', 1, { priority: 1 }], 'INVALID_OPTION', /'critical'/],
    ['a queue that would break the hash tag', ['t', 1, { queue: '}a' }], 'INVALID_NAME', /queue/],
    ['an empty id', ['t', 1, { id: '' }], 'INVALID_NAME', /id/],
    ['an id with a line break', ['t', 1, { id: 'a\nb' }], 'INVALID_NAME', /'a\\nb'/],
    ['a type that is a pattern', ['report:*', 1], 'INVALID_NAME', /type/],
    ['nested metadata', ['t', 1, { metadata: { a: {} } }], 'INVALID_OPTION', /metadata\.a/],
    ['a cost that never fits', ['t', 1, { rateLimit: { limit: 5, per: '1s' }, cost: 6 }], 'INVALID_OPTION', /never/],
  ])('%s', async (_, args, code, message) => {
    const { client, taskKeys } = setUp();
    await expect(client.enqueue(...(args as [string]))).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    expect(await taskKeys()).toEqual([]);
  });

  test('the limits themselves are allowed, and the size can be set', async () => {
    const { client, newClient } = setUp();
    expect((await (await client.enqueue('t', nested(100))).info())?.payload).toEqual(nested(100));
    const strict = newClient({ maxPayloadBytes: 100 });
    await strict.enqueue('t', 'x'.repeat(98));
    await expect(strict.enqueue('t', 'x'.repeat(99))).rejects.toMatchObject({ code: 'PAYLOAD_TOO_LARGE' });
  });

  test('a bad connection option fails at once, without the password', () => {
    expect(() => new Client({ prefx: 'a' } as never)).toThrow("Did you mean 'prefix'");
    expect(() => new Client({ prefix: 'a{b}' })).toThrow(/prefix/);
    expect(() => new Client({ redis: 'http://:hunter2@127.0.0.1' })).toThrow(/^(?!.*hunter2).*redis/i);
  });
});

describe('enqueueMany', () => {
  test('handles come in the order of the tasks, over queues and batches, with duplicates marked', async () => {
    const { client, connection, own } = setUp();
    const tasks = range(2500).map((number) => count.with(number, { queue: `q${number % 2}` }));
    const handles = await client.enqueueMany([...tasks, count.with(1, { id: 'x' }), count.with(2, { id: 'x' })]);
    for (const index of [0, 1, 1999, 2499]) expect((await handles[index].info())?.payload).toBe(index);
    expect(handles.slice(-2).map(({ duplicate }) => duplicate)).toEqual([false, true]);
    const overview = await own(new Inspector(connection)).overview();
    expect(overview.map(({ pending }) => pending)).toEqual([1, 1250, 1250]);
    expect(await client.enqueueMany([])).toEqual([]);
  });

  test('one bad task, even the last, stores none and is named', async () => {
    const { client, taskKeys } = setUp();
    const tasks = [...range(3000).map(() => email.with({ to: 'a@example.com' })), email.with({ to: 'nobody' })];
    await expect(client.enqueueMany(tasks)).rejects.toMatchObject({
      code: 'INVALID_PAYLOAD',
      path: 'tasks[3000].payload.to',
    });
    expect(await taskKeys()).toEqual([]);
  });

  test('when Redis refuses part of the way, the error says which were stored', async () => {
    const { client, connection, own } = setUp();
    await own(new Inspector(connection)).setLimits('default', { maxPending: 3 });
    const error = await client.enqueueMany(range(5).map((number) => count.with(number))).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(EnqueueManyError);
    expect(error.outcomes).toEqual(['stored', 'stored', 'stored', 'not-stored', 'not-stored']);
    expect((await error.handles[2].info()).payload).toBe(2);
  });
});
