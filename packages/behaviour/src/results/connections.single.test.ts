import { startProxy, startRedis, until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { expect, test } from 'vitest';
import { aborted, gate, range, record, setUp } from '../harness.js';

const node = await startRedis();
const square = defineTask<number, number>('square', { retention: '1m' });

test('10,000 callers wait on one connection', { timeout: 60_000 }, async () => {
  const { client, newServer } = setUp({ redis: node.url });
  const handles = await client.enqueueMany(range(10_000).map((number) => square.with(number)));
  const results = Promise.all(handles.map((handle) => handle.result({ timeout: '1m' })));
  const subscribers = () => node.call<string>('CLIENT', 'LIST', 'TYPE', 'pubsub');
  expect((await until(subscribers)).trim().split('\n')).toHaveLength(1);
  await newServer({ concurrency: 100 })
    .handle(square, (number) => number ** 2)
    .start();
  expect(await results).toEqual(range(10_000).map((number) => number ** 2));
});

test('a result that came while the caller was cut off still arrives', async () => {
  const { client, newClient, newServer } = setUp({ redis: node.url });
  const [proxy, { passed, open }] = [await startProxy(node), gate()];
  const server = newServer().handle(square, () => passed.then(() => 7));
  const completed = record(server, 'completed');
  await server.start();
  const handle = await client.enqueue(square, 1);
  const result = newClient({ redis: proxy.url }).task(handle).result();
  await until(async () => (await node.call<string[]>('KEYS', `*details:${handle.id}`)).length > 0);
  proxy.refuse();
  open();
  await until(() => completed.length === 1);
  proxy.restore();
  expect(await result).toBe(7);
});

test('a cancel whose message the server missed still aborts the task', async () => {
  const { client, newServer } = setUp({ redis: node.url, expectErrors: true });
  const proxy = await startProxy(node);
  const server = newServer({ redis: proxy.url, lease: '6s' }).handle(square, (_, ctx) => aborted(ctx.signal));
  const active = record(server, 'active');
  await server.start();
  const handle = await client.enqueue(square, 1);
  await until(() => active.length === 1);
  proxy.refuse();
  await handle.cancel();
  proxy.restore();
  await expect(handle.result()).rejects.toMatchObject({ code: 'TASK_CANCELLED' });
  expect(active).toHaveLength(1);
});
