import { connect, keysUnder, until } from '@millrace/fixture';
import { chain, defineTask } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { gate, range } from '../harness.js';
import { inspect } from './inspect.js';

const job = defineTask<unknown>('job');

describe('stats', () => {
  it('count each state and priority, and are zero for an unknown queue', async () => {
    const { client, inspector } = inspect();
    const kinds = [{}, { priority: 'high', key: 'k' }, { delay: '1h' }, { group: 'g' }, { queue: 'other' }] as const;
    await client.enqueueMany(kinds.map((options) => job.with(1, options)));
    expect(await inspector.stats('default')).toMatchObject({
      ...{ pending: 2, scheduled: 1, aggregating: 1, active: 0, dead: 0, keys: 1, paused: false },
      priorities: { critical: 0, high: 1, normal: 1, low: 0, background: 0 },
    });
    expect(await inspector.stats('nothing')).toMatchObject({ pending: 0, oldestPendingAge: 0, partitions: [] });
    expect(await inspector.queues()).toEqual(['default', 'other']);
    expect((await inspector.overview()).map(({ queue, pending }) => `${queue} ${pending}`)).toEqual([
      'default 2',
      'other 1',
    ]);
  });

  it('give the age of the oldest pending task, also behind many deleted ones', async () => {
    const { client, inspector } = inspect();
    await client.enqueue(job, 0, { id: 'first' });
    await client.enqueueMany(range(900).map((n) => defineTask('doomed').with(n)));
    const { id } = await client.enqueue(job, 1);
    await inspector.deleteAll('default', 'pending', { type: 'doomed' });
    await inspector.delete('default', 'first');
    const { oldestPendingAge, at } = await inspector.stats('default');
    expect(new Date(at.getTime() - oldestPendingAge)).toEqual((await inspector.get('default', id))?.runAt);
  });

  it('total the attempts, and give them by minute and by day', async () => {
    const { client, inspector, die, runInOrder } = inspect();
    await die(['a', 'b']);
    await client.enqueueMany(range(3).map((n) => job.with(n)));
    await runInOrder(3);
    expect((await inspector.stats('default')).totals).toEqual({ processed: 5, failed: 2, died: 2, trimmed: 0 });
    for (const period of ['minute', 'day'] as const) {
      const history = await inspector.history('default', { period, count: 10 });
      expect(history).toHaveLength(10);
      expect(['processed', 'failed'].map((field) => history.reduce((sum, each) => sum + each[field], 0))).toEqual([
        5, 2,
      ]);
    }
  });

  it('put past attempts in the period in which they ended', async () => {
    const { inspector, prefix } = inspect();
    const now = (await inspector.stats('default')).at.getTime();
    const minutesAgo = (count: number) => now - (now % 60_000) - count * 60_000;
    const redis = connect();
    await redis.rpush(
      `${prefix}:{default}:minutes`,
      `${minutesAgo(90)} 0 0`,
      `${minutesAgo(5)} 7 1`,
      `${minutesAgo(2)} 10 2`,
    );
    await redis.hset(`${prefix}:{default}:meta`, { completed: 30, failed: 2 });
    expect((await inspector.history('default')).filter(({ processed }) => processed > 0)).toEqual([
      { start: new Date(minutesAgo(5)), processed: 4, failed: 1 },
      { start: new Date(minutesAgo(2)), processed: 20, failed: 0 },
    ]);
  });
});

describe('flow control at run time', () => {
  it('pauses and resumes a queue, and a key', async () => {
    const { client, inspector, newServer } = inspect();
    const ran = [];
    const server = newServer({ queues: ['default', 'other'] });
    server.handle(job, (payload) => void ran.push(payload));
    await inspector.pause('default');
    await inspector.pauseKey('default', 'k');
    await client.enqueueMany([
      job.with('keyed', { key: 'k' }),
      job.with('plain'),
      job.with('other', { queue: 'other' }),
    ]);
    await server.start();
    await until(() => ran.includes('other'));
    expect(await inspector.stats('default')).toMatchObject({ paused: true, pending: 2 });
    await inspector.resume('default');
    await until(() => ran.includes('plain'));
    expect(await inspector.key('default', 'k')).toMatchObject({ paused: true, pending: 1, active: 0 });
    await inspector.resumeKey('default', 'k');
    await until(async () => (await inspector.key('default', 'k')) === null);
    expect(ran).toEqual(['other', 'plain', 'keyed']);
  });

  it('changes concurrency, rate limit and maxPending', async () => {
    const { client, inspector, newServer, untilCount } = inspect();
    const [server, running] = [newServer(), gate()];
    server.handle(job, () => running.passed);
    await inspector.setLimits('default', { concurrency: 2, maxPending: 8 });
    await client.enqueueMany(range(8).map((n) => job.with(n)));
    await expect(client.enqueue(job, 8)).rejects.toMatchObject({ code: 'QUEUE_FULL' });
    await server.start();
    await untilCount('active', 2);
    await inspector.setLimits('default', { concurrency: null, rateLimit: { limit: 3, per: '1h' } });
    await untilCount('active', 5);
    expect((await inspector.stats('default')).limits).toEqual({
      maxPending: 8,
      rateLimit: [{ limit: 3, per: 3_600_000, burst: 3 }],
    });
    await inspector.setLimits('default', { rateLimit: null });
    await untilCount('active', 8);
    running.open();
    await expect(inspector.setLimits('default', { concurrency: 0 })).rejects.toMatchObject({ path: 'concurrency' });
  });

  it('lists busy keys with their limits', async () => {
    const { client, inspector, newServer, untilCount } = inspect();
    const [server, running] = [newServer(), gate()];
    server.handle(job, () => running.passed);
    await client.enqueueMany([
      ...['o1', 'o2'].map((id) => job.with(1, { id, key: 'line', ordered: true })),
      ...range(2).map((n) => job.with(n, { key: 'pair', concurrency: 2 })),
      ...range(2).map((n) => job.with(n, { key: 'slow', rateLimit: { limit: 1, per: '1h' } })),
    ]);
    await server.start();
    await untilCount('active', 4);
    await until(async () => (await inspector.key('default', 'slow'))?.heldUntil);
    const { keys, cursor } = await inspector.keys('default');
    expect(keys.sort((a, b) => a.key.localeCompare(b.key))).toMatchObject([
      { key: 'line', pending: 1, active: 1, ordered: true, owner: 'o1', next: 'o2' },
      { key: 'pair', pending: 0, active: 2, concurrency: 2 },
      { key: 'slow', pending: 1, active: 1, rateLimit: [{ limit: 1, per: 3_600_000 }] },
    ]);
    expect(cursor).toBeNull();
    running.open();
  });

  it('pages through many keys', async () => {
    const { client, inspector } = inspect();
    await client.enqueueMany(range(700).map((n) => job.with(n, { key: `key ${n}`, partitions: 2 })));
    const seen = new Set();
    let cursor = null;
    do {
      const page = await inspector.keys('default', { limit: 100, cursor });
      for (const { key } of page.keys) seen.add(key);
      cursor = page.cursor;
    } while (cursor);
    expect(seen.size).toBe(700);
  });
});

describe('a partitioned queue', () => {
  it('is one queue under its own name', async () => {
    const { client, inspector, listAll } = inspect();
    const order = defineTask('order', { queue: 'orders', partitions: 3 });
    await client.enqueueMany(range(30).map((n) => order.with(n, { id: `o${n}` })));
    await client.enqueueMany(range(9).map((n) => order.with(n, { group: `g${n}` })));
    const partitions = ['orders#0', 'orders#1', 'orders#2'];
    expect(await inspector.queues()).toEqual(['orders']);
    expect(await inspector.stats('orders')).toMatchObject({ pending: 30, partitions });
    expect((await inspector.stats('orders#1')).pending).toBeLessThan(30);
    expect(new Set((await listAll('pending', { limit: 7 }, 'orders')).map(({ id }) => id)).size).toBe(30);
    const { groups, cursor } = await inspector.groups('orders', { limit: 5 });
    expect([groups.length, (await inspector.groups('orders', { cursor })).groups.length]).toEqual([5, 4]);

    await inspector.kill('orders', 'o7');
    expect(await inspector.get('orders', 'o7')).toMatchObject({ state: 'dead', queue: expect.stringContaining('#') });
    await inspector.pause('orders');
    for (const part of partitions) expect((await inspector.stats(part)).paused).toBe(true);
    expect(await inspector.deleteAll('orders', 'pending')).toBe(29);
    await inspector.deleteQueue('orders', { force: true });
    expect(await inspector.queues()).toEqual([]);
  });
});

describe('deleteQueue', () => {
  it('needs force for a queue with tasks, leaves no key, and lets the name be used again', async () => {
    const { client, inspector, prefix, die, runInOrder } = inspect();
    await die(['dead']);
    const kinds = [{}, { key: 'k', ordered: true }, { unique: { ttl: '1h' } }, { group: 'g' }, { delay: '1h' }];
    await client.enqueueMany(range(500).map((n) => job.with(n, kinds[n % 5])));
    await inspector.pauseKey('default', 'idle');
    await expect(inspector.deleteQueue('default')).rejects.toThrow('force: true');

    let progress: unknown;
    await inspector.deleteQueue('default', { force: true, onProgress: (each) => (progress = each) });
    expect(progress).toMatchObject({ done: 501, total: 501 });
    expect((await keysUnder(`${prefix}:{default}`)).filter((key) => !key.includes(':receipt:'))).toEqual([]);
    expect(await inspector.queues()).toEqual([]);
    await client.enqueue(job, 'anew');
    expect(await inspector.queues()).toEqual(['default']);
    expect(await runInOrder(1)).toEqual(['anew']);
  });

  it('refuses while a task runs', async () => {
    const { client, inspector, newServer, untilCount } = inspect();
    const [server, running] = [newServer(), gate()];
    server.handle(job, () => running.passed);
    await client.enqueue(job, 1);
    await server.start();
    await untilCount('active', 1);
    await expect(inspector.deleteQueue('default', { force: true })).rejects.toThrow('it has running tasks');
    expect((await inspector.stats('default')).paused).toBe(false);
    running.open();
  });

  it('tells the tasks of other queues that wait for its own, and removes its workflows', async () => {
    const { client, inspector, taskKeys } = inspect();
    const first = await client.enqueue(job, 1, { retention: '1h' });
    const dependent = await client.enqueue(job, 2, { queue: 'other', dependsOn: first, retention: '1h' });
    await client.submit(chain(job.with(3), job.with(4)));
    await inspector.deleteQueue('default', { force: true });
    expect((await taskKeys()).filter((key) => key.startsWith('{default}'))).toEqual([]);
    expect(await inspector.get('other', dependent.id)).toMatchObject({ state: 'cancelled' });
    expect(await inspector.queues()).toEqual(['other']);
  });
});
