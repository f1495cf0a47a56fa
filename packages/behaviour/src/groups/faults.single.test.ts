import { sharedRedisUrl, startProxy, startRedis, until } from '@millrace/fixture';
import { expect, it } from 'vitest';
import { range, setUp } from '../harness.js';
import { combine, itemsOf, note, noteBatches, notes } from './notes.js';

it.each([
  ['the claim', /"gracePeriod"/],
  ['the batch', /"heldUntil"/],
])('makes one batch when the reply to %s is lost', async (_, pattern) => {
  const { client, newServer, taskKeys } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  const server = newServer({ redis: proxy.url }).aggregate(note, { gracePeriod: 0, timeout: 500 }, combine);
  const batches = noteBatches(server);
  await server.start();
  await Promise.all([proxy.dropNextReply(pattern), client.enqueueMany(notes(range(3)))]);
  await until(() => batches.length > 0);
  await expect.poll(taskKeys).toEqual([]);
  expect(itemsOf(batches)).toEqual(range(3));
});

it('does not look at groups that are not due', async () => {
  const node = await startRedis();
  const { client, newServer } = setUp({ redis: node.url });
  await client.enqueueMany([...notes(range(2000), String), ...notes([1, 2], 'full')]);
  await node.call('CONFIG', 'RESETSTAT');
  const server = newServer().aggregate(note, { gracePeriod: '1h', maxDelay: '1h', maxSize: 2 }, combine);
  const batches = noteBatches(server);
  await server.start();
  expect((await until(() => batches[0])).group).toBe('full');
  const commands = /total_commands_processed:(\d+)/.exec(String(await node.call('INFO', 'stats')))?.[1];
  expect(Number(commands)).toBeLessThan(1000);
});
