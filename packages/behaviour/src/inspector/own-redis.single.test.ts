import { createAclUser, startProxy, startRedis, until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { expect, it } from 'vitest';
import { range } from '../harness.js';
import { inspect } from './inspect.js';

const job = defineTask<unknown>('job');

it('reports eviction and persistence, and leaves out what it may not ask', async () => {
  const node = await startRedis({ appendOnly: true });
  await node.call('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru', 'maxmemory', '100000000', 'save', '60 1');
  expect((await inspect({ redis: node.url }).inspector.redis()).nodes).toMatchObject([
    { evictionPolicy: 'allkeys-lru', maxMemory: 1e8, appendOnly: true, snapshots: true, persistenceFailing: false },
  ]);

  const { url, password } = await createAclUser(node, ['~*', '&*', '+@all', '-config', '-info']);
  const report = await inspect({ redis: url }).inspector.redis();
  expect(report.nodes).toEqual([{ queues: [], latency: expect.any(Number) }]);
  expect(report.address).not.toContain(password);
});

it('has events published only while someone listens', async () => {
  const node = await startRedis();
  const { client, inspector, prefix } = inspect({ redis: node.url });
  const publishedFor = async (count: number) => {
    await node.call('CONFIG', 'RESETSTAT');
    await client.enqueueMany(range(count).map((n) => job.with(n)));
    return Number(/cmdstat_publish:calls=(\d+)/.exec(String(await node.call('INFO', 'commandstats')))?.[1] ?? 0);
  };
  await client.enqueue(job, 'first');
  expect(await publishedFor(10)).toBe(0);
  const events = await inspector.events();
  expect(await publishedFor(6000)).toBe(12_000);
  await until(() => events.dropped === 2000);
  events.close();
  await until(async () => (await node.call('PUBSUB', 'NUMSUB', `${prefix}:events`))[1] === 0);
  expect(await publishedFor(10)).toBe(0);
});

it('does not act twice when a reply is lost', async () => {
  const proxy = await startProxy(await startRedis());
  const { client, inspector } = inspect({ redis: proxy.url });
  await client.enqueueMany(range(5).map((n) => job.with(n, { id: `t${n}` })));
  await inspector.delete('default', 't0');
  proxy.dropNextReply(/delete/);
  expect(await inspector.delete('default', 't1')).toBe(true);
  await inspector.deleteAll('default', 'pending', { search: 't2' });
  proxy.dropNextReply(/delete/);
  expect(await inspector.deleteAll('default', 'pending')).toBe(2);
});

it('can make room in a Redis that is full', async () => {
  const node = await startRedis();
  const { client, inspector } = inspect({ redis: node.url });
  await client.enqueueMany(range(300).map((n) => job.with(n, { metadata: { half: n % 2 } })));
  await node.call('CONFIG', 'SET', 'maxmemory', '1');
  await expect(client.enqueue(job, 1)).rejects.toMatchObject({ code: 'REDIS_FULL' });
  expect(await inspector.deleteAll('default', 'pending', { metadata: { half: 1 } })).toBe(150);
  await inspector.deleteQueue('default', { force: true });
  expect(await inspector.queues()).toEqual([]);
});
