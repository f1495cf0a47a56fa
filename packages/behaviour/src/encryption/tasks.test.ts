import { connect, until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { compression, encryption } from 'millrace/encryption';
import { expect, it, vi } from 'vitest';
import { record, setUp } from '../harness.js';
import { codecWith, masking } from './keys.js';

const charge = defineTask<{ card: string; cents: number }, string>('charge', {
  retention: '1h',
  backoff: 20,
  maxRetries: 10_000,
});
const payload = { card: '4242', cents: 100 };

it('runs an encrypted task, and shows its values only to holders of the key', async () => {
  const { client, newServer, connection, own } = setUp({ codec: codecWith(['k1']) });
  const server = newServer().handle(charge, async ({ card }, ctx) => {
    await ctx.progress({ checked: card });
    return `paid with ${card}`;
  });
  await server.start();
  const handle = await client.enqueue(charge, payload);
  expect(await handle.result()).toBe('paid with 4242');
  expect(await handle.info()).toMatchObject({ payload, progress: { checked: '4242' }, result: 'paid with 4242' });

  for (const codec of [undefined, codecWith(['k2'])]) {
    const task = await own(new Inspector({ ...connection, codec })).get('default', handle.id);
    expect(task).toMatchObject({ type: 'charge', state: 'completed', unreadable: { code: 'MISSING_KEY' } });
    expect([task?.payload, task?.progress, task?.result]).toEqual([undefined, undefined, undefined]);
  }
});

it('shows the open fields to an inspector without the key', async () => {
  const { client, connection, own } = setUp({ codec: codecWith(['k1'], { types: { charge: { fields: ['card'] } } }) });
  const handle = await client.enqueue(charge, payload);
  const task = await own(new Inspector({ ...connection, codec: undefined })).get('default', handle.id);
  expect(task?.unreadable).toMatchObject({ code: 'MISSING_KEY', preview: { card: '[encrypted]', cents: 100 } });
  expect((await handle.info())?.payload).toEqual(payload);
});

it.each([
  ['another key', codecWith(['k1']), /'k2' is not in this process's key ring/],
  ['no codec', undefined, /same 'codec' option/],
])('retries on a worker with %s, until one has the key', async (_, codec, message) => {
  const { client, newServer } = setUp({ codec: codecWith(['k2']) });
  const handle = await client.enqueue(charge, payload);
  const behind = newServer({ codec }).handle(charge, () => 'ran without the key');
  const retries = record(behind, 'retry');
  await behind.start();
  await until(() => retries.length > 1);
  await behind.stop();
  expect((await handle.info())?.error).toMatchObject({ code: 'MISSING_KEY', message: expect.stringMatching(message) });

  await newServer()
    .handle(charge, ({ card }) => card)
    .start();
  expect(await handle.result()).toBe('4242');
});

it.each<[string, (stored: Buffer) => Buffer]>([
  ['a changed byte', (stored) => Buffer.concat([stored.subarray(0, -1), Buffer.from([(stored.at(-1) as number) ^ 1])])],
  ['another type', (stored) => Buffer.from(stored.toString('latin1').replace('"charge"', '"refund"'), 'latin1')],
  [
    'plaintext in its place',
    (stored) => Buffer.concat([stored.subarray(0, stored.indexOf('\n') + 1), Buffer.from([0x80])]),
  ],
])('sends a task with %s to the dead letters, without running it', async (_, change) => {
  const { client, newServer, prefix } = setUp({ codec: codecWith(['k1']) });
  const handle = await client.enqueue(charge, payload);
  const [redis, key] = [await connect(), `${prefix}:{default}:task:${handle.id}`];
  await redis.set(key, change((await redis.getBuffer(key)) as Buffer));
  const ran: unknown[] = [];
  await newServer()
    .handle('*', (given) => ran.push(given))
    .start();
  await expect(handle.result()).rejects.toMatchObject({ code: 'TASK_FAILED' });
  expect(await handle.info()).toMatchObject({ state: 'dead', failures: 1, error: { code: 'TAMPERED' } });
  expect(ran).toEqual([]);
});

it('keeps the order of enqueues, and loses nothing, with a provider that fails at first', async () => {
  const keys = { ...masking, unwrap: vi.fn(masking.unwrap).mockRejectedValueOnce(new Error('throttled')) };
  const { client, newServer } = setUp({ codec: encryption({ keys }) });
  const amounts = [1, 2, 3, 4, 5];
  const handles = await Promise.all(
    amounts.map((cents) => client.enqueue(charge, { card: '', cents }, { ordered: true })),
  );
  const ran: number[] = [];
  const server = newServer({ codec: encryption({ keys }) }).handle(charge, ({ cents }) => String(ran.push(cents)));
  await server.start();
  await Promise.all(handles.map((handle) => handle.result()));
  expect(ran).toEqual(amounts);
  expect((await handles[0]?.info())?.error?.message).toContain('throttled');
});

it('finds and merges duplicates across a rotation', async () => {
  const { client, newClient } = setUp({ codec: codecWith(['k1']) });
  const rotated = newClient({ codec: codecWith(['k2', 'k1']) });
  const first = await client.enqueue(charge, payload, { unique: { ttl: '1h' } });
  expect(await rotated.enqueue(charge, payload, { unique: { ttl: '1h' } })).toMatchObject({
    id: first.id,
    duplicate: true,
  });

  const sum = defineTask<number>('sum', { unique: { ttl: '1h', key: 'all', onConflict: (a, b) => a + b } });
  await client.enqueue(sum, 1);
  expect((await (await rotated.enqueue(sum, 2)).info())?.payload).toBe(3);
});

it('stores a large payload compressed', async () => {
  const { client, newServer } = setUp({ codec: compression() });
  const card = '4242 '.repeat(50_000);
  const handle = await client.enqueue(charge, { card, cents: 1 });
  await newServer()
    .handle(charge, (given) => given.card)
    .start();
  expect(await handle.result()).toBe(card);
  expect((await handle.info())?.bytes).toBeLessThan(5000);
});
