import { until } from '@millrace/fixture';
import { type Codec, chain, defineTask, Inspector, recode } from 'millrace/client';
import { encryption } from 'millrace/encryption';
import { NonRetryableError } from 'millrace/server';
import { expect, it } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';
import { codecWith, masking, ringWith } from './keys.js';

const echo = defineTask<unknown, unknown>('echo', { retention: '1h' });
const [old, both, fresh] = [codecWith(['k1']), codecWith(['k2', 'k1']), codecWith(['k2'])];

it('moves every stored value to the new key, after which the old one can go', async () => {
  const { client, newClient, newServer, connection, own } = setUp({ codec: old });
  const inspector = own(new Inspector(connection));
  const pay = defineTask<string, string>('pay', { retention: '1h' });
  const join = defineTask<string, unknown>('join', { queue: 'later', retention: '1h' });
  const before = newServer()
    .handle(echo, (payload) => payload)
    .handle(pay, async (_, ctx) => {
      await ctx.progress('half');
      await ctx.step('charge', () => 'receipt');
      throw new NonRetryableError('The mail server is down');
    });
  await before.start();
  const done = await client.enqueue(echo, 'kept');
  await done.result();
  const dead = await client.enqueue(pay, 'card');
  await dead.result().catch(() => {});
  const dependent = await client.enqueue(join, 'dependent', { dependsOn: [done] });
  const flow = await client.submit(chain(echo.with('first'), join.with('second')));
  await client.schedules.upsert('yearly', { cron: '0 0 1 1 *', task: echo.with('tick') });
  await until(async () => (await inspector.stats('later')).pending === 2);
  await before.stop();

  const counted = await recode({ ...connection, codec: fresh, dryRun: true });
  expect(counted).toMatchObject({ rewritten: 0, plain: 0, failed: 0, keys: { k1: counted.scanned } });
  const report = await recode({ ...connection, codec: both });
  expect(report).toEqual({ ...counted, rewritten: counted.scanned, keys: { k2: counted.scanned }, inTransit: 0 });
  expect(await recode({ ...connection, codec: both })).toEqual({ ...report, rewritten: 0 });

  const after = newClient({ codec: fresh });
  expect(await after.task(done).info()).toMatchObject({ payload: 'kept', result: 'kept' });
  expect(await after.task(dead).info()).toMatchObject({ payload: 'card', progress: 'half', failures: 1 });
  await newServer({ codec: fresh, queues: ['default', 'later'] })
    .handle(echo, (payload) => payload)
    .handle(pay, (_, ctx) => ctx.step('charge', () => 'charged twice'))
    .handle(join, async (payload, ctx) => [await ctx.result(), payload])
    .start();
  await inspector.run('default', dead.id);
  expect(await after.task(dead).result()).toBe('receipt');
  expect(await after.task(dependent).result()).toEqual(['kept', 'dependent']);
  expect(await after.task(await after.schedules.run('yearly')).result()).toBe('tick');
  expect(await (await after.workflow(flow)).result()).toEqual(['first', 'second']);
});

it('recodes the steps that a failed workflow creates again', async () => {
  const { client, newClient, newServer, connection, own } = setUp({ codec: old });
  const before = newServer().handle(echo, () => Promise.reject(new NonRetryableError('Not yet')));
  await before.start();
  const flow = await client.submit(chain(echo.with(1, { id: 'first' }), echo.with('é'.repeat(500), { retention: 0 })));
  await flow.result().catch(() => {});
  await before.stop();
  // A longer id changes the length of every value.
  const longer = encryption({ keys: [masking, ringWith(['k1'])] });
  expect((await recode({ ...connection, codec: longer })).keys).not.toHaveProperty('k1');

  const codec = encryption({ keys: masking });
  await newServer({ codec })
    .handle(echo, (payload) => payload)
    .start();
  await own(new Inspector(connection)).run('default', 'first');
  expect(await until(async () => (await newClient({ codec }).workflow(flow)).result())).toBe('é'.repeat(500));
});

it('works in batches beside a running server, and harms no task', async () => {
  const { client, newServer, connection } = setUp({ codec: old });
  const size = (number: number) => (number % 100 === 0 ? 200_000 : 1);
  await client.enqueueMany(range(600).map((number) => echo.with({ number, filler: 'x'.repeat(size(number)) })));
  const seen: number[] = [];
  const server = newServer({ codec: both }).handle(
    echo,
    (payload) => void seen.push((payload as { number: number }).number),
  );
  const completed = record(server, 'completed');
  const [report] = await Promise.all([recode({ ...connection, codec: both }), server.start()]);
  await until(() => completed.length === 600);
  expect(seen.sort((a, b) => a - b)).toEqual(range(600));
  expect(report).toMatchObject({ rewritten: 600, failed: 0 });
  expect(Object.keys((await recode({ ...connection, dryRun: true })).keys)).toEqual(['k2']);
});

it('never overwrites a change, nor brings back a task, that came after it read', async () => {
  const { client, connection, own } = setUp({ codec: old });
  const [edited, deleted] = await client.enqueueMany([echo.with('before'), echo.with('doomed')]);
  const [read, changed] = [gate(), gate()];
  const slow: Codec = {
    encode: (value, context) => both.encode(value, context),
    decode: (bytes, context) => both.decode(bytes, context),
    keyOf: (bytes) => both.keyOf?.(bytes),
    async recode(bytes, context) {
      read.open();
      await changed.passed;
      return both.recode?.(bytes, context);
    },
  };
  const running = recode({ ...connection, codec: slow });
  await read.passed;
  const inspector = own(new Inspector(connection));
  await inspector.update('default', edited?.id as string, { payload: 'after' });
  await inspector.delete('default', deleted?.id as string);
  changed.open();
  expect(await running).toMatchObject({ scanned: 1, rewritten: 1, keys: { k2: 1 } });
  const { tasks } = await own(new Inspector({ ...connection, codec: fresh })).list('default', 'pending');
  expect(tasks.map(({ payload }) => payload)).toEqual(['after']);
});

it('reports what it cannot read, and leaves it as it is', async () => {
  const { client, connection } = setUp({ codec: old });
  const handle = await client.enqueue(echo, 'kept');
  expect(await recode({ ...connection, codec: fresh })).toMatchObject({
    ...{ rewritten: 0, failed: 1, keys: { k1: 1 } },
    errors: [{ queue: 'default', id: handle.id, code: 'MISSING_KEY' }],
  });
  expect((await handle.info())?.payload).toBe('kept');
});

it('encrypts a backlog from before encryption only when told to, and one queue at a time', async () => {
  const { client, connection } = setUp();
  await client.enqueueMany([echo.with(1), echo.with(2, { queue: 'mail', partitions: 2 })]);
  expect(await recode({ ...connection, codec: fresh })).toMatchObject({ rewritten: 0, plain: 2 });
  const codec = codecWith(['k2'], { acceptPlaintext: true });
  expect(await recode({ ...connection, codec, queue: 'mail' })).toMatchObject({ scanned: 1, keys: { k2: 1 } });
  expect(await recode({ ...connection, codec, dryRun: true })).toMatchObject({ plain: 1, keys: { k2: 1 } });
});

it('refuses a run that could only give a false all-clear, and can be stopped', async () => {
  const { connection } = setUp({ codec: both });
  await expect(recode({ ...connection, queue: 'mial' })).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(recode({ ...connection, codec: undefined })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  const stop = new AbortController();
  await expect(recode({ ...connection, signal: stop.signal, onProgress: () => stop.abort() })).rejects.toThrow(/abort/);
});
