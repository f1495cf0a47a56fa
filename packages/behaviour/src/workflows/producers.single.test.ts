import { connect, sharedRedisUrl, spawnScript, startProxy, until } from '@millrace/fixture';
import { chain } from 'millrace/client';
import { expect, test } from 'vitest';
import { echo, join, setUpStage, WAIT } from './stage.js';

const SLOW = { timeout: 120_000 };

/** Starts a producer of a chord of 2,500, and kills it when Redis has run the call that `last` matches. */
async function killProducerAfter(last: RegExp, prefix: string) {
  const proxy = await startProxy(sharedRedisUrl());
  const dropped = proxy.dropNextReply(last);
  const producer = spawnScript(new URL('./producer.child.ts', import.meta.url), { args: [proxy.url, prefix, '20000'] });
  await dropped;
  proxy.refuse();
  await producer.kill();
}

test('a producer killed before the commit leaves nothing running, and the janitor removes the rest', SLOW, async () => {
  const { newServer, inspector, prefix, ran, taskKeys } = setUpStage();
  await killProducerAfter(/\r\n1000\r\n/, prefix);
  expect(await inspector.workflows.get('w')).toBeNull();
  const [redis, expiries] = [await connect(), `${prefix}:{default}:workflows:expiries`];
  const [run] = await redis.zrange(expiries, '0', '-1');
  expect(await taskKeys()).toEqual([`{default}:workflow:${run}:nodes`, '{default}:workflows:expiries']);

  // In place of waiting for twelve of the producer's timeouts.
  await redis.zadd(expiries, 'XX', 1, run as string);
  await newServer().start();
  await until(async () => (await taskKeys()).length === 0);
  expect(ran).toEqual([]);
});

test('a producer killed right after the commit leaves the whole workflow running', SLOW, async () => {
  const { client, newServer, prefix, ran } = setUpStage();
  await killProducerAfter(/"failedRetention"/, prefix);
  const flow = await client.workflow('w');
  expect((await flow.info())?.counts.running).toBeLessThan(2500);
  await newServer().start();
  await flow.result(WAIT);
  expect([ran.length, new Set(ran).size, ran.at(-1)]).toEqual([2501, 2501, 'end']);
});

test('a commit whose reply is lost makes one workflow', async () => {
  const { newClient, newServer, inspector, ran } = setUpStage();
  const proxy = await startProxy(sharedRedisUrl());
  const client = newClient({ redis: proxy.url });
  await newServer().start();
  await (await client.submit(echo.with('first'))).result(WAIT);
  const dropped = proxy.dropNextReply(/"failedRetention"/);
  const flow = await client.submit(chain(echo.with('a'), join.with('b')), { id: 'w' });
  await dropped;
  expect([flow.duplicate, await flow.result(WAIT)]).toEqual([false, 'b(a)']);
  expect(ran).toEqual(['first', 'a', 'b']);
  expect((await inspector.workflows.list()).workflows).toHaveLength(2);
});
