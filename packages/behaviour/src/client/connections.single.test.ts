import { connect, keysUnder, startRedis } from '@millrace/fixture';
import { Client, defineTask, Inspector } from 'millrace/client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setUp } from '../harness.js';

const node = await startRedis();

async function roundTrip(redis) {
  const { client, newServer, prefix } = setUp({ redis });
  const server = newServer().handle('echo', (payload) => payload);
  await server.start();
  expect(await client.call('echo', 'hello')).toBe('hello');
  await Promise.all([server.stop(), client.close()]);
  return prefix;
}

test('a URL may name a database', async () => {
  const prefix = await roundTrip(`${node.url}/3`);
  expect(await keysUnder(prefix, `${node.url}/3`)).not.toEqual([]);
  expect(await keysUnder(prefix, node.url)).toEqual([]);
});

test("ioredis's options are taken, and its keyPrefix goes before every key", async () => {
  const prefix = await roundTrip({ host: node.host, port: node.port, keyPrefix: 'app:' });
  expect(await keysUnder(`app:${prefix}`, node.url)).not.toEqual([]);
  expect(await keysUnder(prefix, node.url)).toEqual([]);
});

test("a user's own instance is neither closed nor changed", async () => {
  const redis = connect({ host: node.host, port: node.port, replyMapping: 'resp3' });
  await redis.ping();
  const before = { ...redis.options };
  await roundTrip(redis);
  expect(await redis.ping()).toBe('PONG');
  expect(redis.options).toEqual(before);
});

test('REDIS_URL is the default', async () => {
  vi.stubEnv('REDIS_URL', node.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  const client = new Client({ prefix: 'from-env' });
  const { id } = await client.enqueue('t');
  await client.close();
  expect(await keysUnder('from-env', node.url)).toContain(`from-env:{default}:task:${id}`);
});

test('a million tasks go in one call', { timeout: 120_000 }, async () => {
  const { client, connection, own } = setUp({ redis: node.url });
  const count = defineTask<number>('count');
  const handles = await client.enqueueMany(Array.from({ length: 1_000_000 }, (_, number) => count.with(number)));
  expect((await handles[999_999].info())?.payload).toBe(999_999);
  expect((await own(new Inspector(connection)).stats('default')).pending).toBe(1_000_000);
});
