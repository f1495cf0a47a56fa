import { until } from '@millrace/fixture';
import { chain, defineTask, type EnqueueError } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { range, record } from '../harness.js';
import { setUpOwnRedis } from './own-redis.js';

const work = defineTask<number>('work', { backoff: 10 });

it('at maxmemory, enqueue is refused clearly and a server starts and drains', async () => {
  const { client, newServer, node, errors, taskKeys } = await setUpOwnRedis();
  const variants = [{}, { delay: 100 }, { ordered: true }, { retention: 1 }, { unique: { ttl: '1h' } }];
  await client.enqueueMany(range(200).map((n) => work.with(n, variants[n % variants.length])));
  // Less than an empty Redis needs, so that draining frees no room.
  await node.call('CONFIG', 'SET', 'maxmemory', 1);

  for (const options of [...variants, { queue: 'new' }, { group: 'g' }, { id: 'own' }]) {
    const error: EnqueueError = await client.enqueue(work, -1, options).then(undefined, (thrown) => thrown);
    expect(error, JSON.stringify(options)).toMatchObject({ code: 'REDIS_FULL', maybeStored: false });
  }
  const schedules = { rare: { every: '3650d', task: work.with(0) } };
  const server = newServer({ schedules }).handle(work, async (n, ctx) => {
    await ctx.progress(n);
    if (n % 7 === 0 && ctx.attempt === 1) throw new Error('Once more');
  });
  const completed = record(server, 'completed');
  await server.start();
  await until(async () => completed.length === 200 && (await taskKeys()).length === 0);
  expect(errors).toEqual([]);

  await node.call('CONFIG', 'SET', 'maxmemory', 0);
  await client.call(work, 1);
});

it('at maxmemory, groups and workflows that were accepted go on to their end', async () => {
  const { client, newServer, node, errors } = await setUpOwnRedis();
  await client.enqueueMany(range(3).map((n) => defineTask<number>('member').with(n, { group: 'g' })));
  const flow = await client.submit(chain(work.with(1), work.with(2, { queue: 'other' }), work.with(3)));
  await node.call('CONFIG', 'SET', 'maxmemory', 1);

  const server = newServer({ queues: ['default', 'other', 'new'] }).handle(work, async (n) => n);
  server.aggregate('member', { maxSize: 3 }, () => work.with(4, { queue: 'new' }));
  const completed = record(server, 'completed');
  await server.start();
  await until(() => completed.length === 4 || errors.length > 0);
  expect(errors).toEqual([]);
  expect(await flow.result()).toBe(3);
});

describe('under an eviction policy a server', () => {
  it.each([
    ['warns at start, also where CONFIG is forbidden', ['-config'], ['EVICTION_POLICY']],
    ['works where INFO is forbidden too', ['-config', '-info'], []],
  ])('%s', async (_, rules, codes) => {
    const { client, newServer, node } = await setUpOwnRedis({ config: { 'maxmemory-policy': 'allkeys-lru' } });
    await node.call('ACL', 'SETUSER', 'default', ...rules);
    const server = newServer().handle(work, async (n) => n);
    const warnings = record(server, 'warning');
    await server.start();
    expect(await client.call(work, 1)).toBe(1);
    expect(warnings.map(({ code }) => code)).toEqual(codes);
  });
});

describe.each([
  ['plain', {}],
  ['delayed', { delay: 300 }],
  ['ordered', { ordered: true }],
  ['rate-limited', { rateLimit: { limit: 1000, per: '1s' } }],
])('a queue of %s tasks', (_, options) => {
  it('steps over records that are missing, and moves damaged ones to the dead letters', async () => {
    const { client, newServer, node, prefix, inspector, errors } = await setUpOwnRedis();
    const handles = await client.enqueueMany(range(8).map((n) => work.with(n, options)));
    const keyOf = (n: number): string => `${prefix}:{default}:task:${handles[n]?.id}`;
    await node.call('DEL', keyOf(0), keyOf(6));
    await node.call('SET', keyOf(2), 'rubbish');
    await node.call('APPEND', keyOf(4), 'rubbish');
    await node.call('HSET', keyOf(6), 'wrong', 'type');

    const server = newServer({ concurrency: 1 }).handle(work, async (n) => n);
    const completed = record(server, 'completed');
    await server.start();
    await until(() => completed.length === 4);
    expect(completed.map(({ result }) => result)).toEqual([1, 3, 5, 7]);
    await expect.poll(() => inspector.stats('default')).toMatchObject({ pending: 0, active: 0, keys: 0, dead: 2 });
    for (const n of [2, 4]) expect((await handles[n]?.info())?.state).toBe('dead');
    expect(errors).toEqual([]);
  });
});
