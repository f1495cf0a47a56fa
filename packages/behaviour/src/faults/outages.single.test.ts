import { mkdirSync } from 'node:fs';
import { connect, until } from '@millrace/fixture';
import { describe, expect, it } from 'vitest';
import { gate, range, record } from '../harness.js';
import { setUpOwnRedis } from './own-redis.js';
import { idsOf, spawnWorker } from './workers.js';

type Stage = Awaited<ReturnType<typeof setUpOwnRedis>>;
/** Begins an outage, and gives the way to end it. */
type Outage = (stage: Stage) => Promise<() => unknown>;

function onProxy(fault: 'refuse' | 'silence' | 'dropReplies'): Outage {
  return async ({ proxy }) => {
    proxy[fault]();
    return () => proxy.restore();
  };
}

const OUTAGES: [name: string, symptom: RegExp, begin: Outage][] = [
  ['refused connections', /not available/, onProxy('refuse')],
  ['a silent network', /did not answer/, onProxy('silence')],
  ['lost replies', /did not answer/, onProxy('dropReplies')],
  ['a crash of Redis', /not available/, ({ node }) => node.kill().then(() => () => node.restart())],
  [
    'BUSY',
    /BUSY/,
    async ({ node }) => {
      const spinning = node.call('EVAL', 'while true do end', 0).catch(() => {});
      await until(() => node.call('GET', 'any').then(() => false, Boolean));
      return () => node.call('SCRIPT', 'KILL').then(() => spinning);
    },
  ],
  [
    'LOADING',
    /LOADING/,
    async ({ node }) => {
      await node.call('DEBUG', 'POPULATE', 5000, 'filler', 100);
      await node.call('CONFIG', 'SET', 'key-load-delay', 5000, 'loading-process-events-interval-bytes', 1024);
      const loading = connect(node.url).call('DEBUG', 'RELOAD');
      await until(async () => (await node.info('loading')) === '1');
      return () => node.call('CONFIG', 'SET', 'key-load-delay', 0).then(() => loading);
    },
  ],
  [
    'NOREPLICAS',
    /NOREPLICAS/,
    async ({ node }) => {
      await node.call('CONFIG', 'SET', 'min-replicas-to-write', 1);
      return () => node.call('CONFIG', 'SET', 'min-replicas-to-write', 0);
    },
  ],
  [
    'a disk that takes no snapshot',
    /MISCONF/,
    async ({ node }) => {
      const [, folder] = await node.call<string[]>('CONFIG', 'GET', 'dir');
      mkdirSync(`${folder}/dump.rdb`);
      await node.call('CONFIG', 'SET', 'save', '3600 1');
      await node.call('BGSAVE');
      await until(async () => (await node.info('rdb_last_bgsave_status')) === 'err');
      return () => node.call('CONFIG', 'SET', 'save', '');
    },
  ],
  [
    'READONLY',
    /READONLY/,
    async ({ node, proxy }) => {
      // It follows itself through the proxy, which can never replace its data.
      await node.call('REPLICAOF', proxy.host, proxy.port);
      return () => node.call('REPLICAOF', 'NO', 'ONE');
    },
  ],
];

describe('a server', () => {
  it.each(OUTAGES)('reports %s, then writes what finished meanwhile and takes new work', async (_, symptom, begin) => {
    const stage = await setUpOwnRedis({ appendOnly: true, config: { 'busy-reply-threshold': 10 } });
    const { client, newServer, behindProxy, inspector } = stage;
    const { passed, open } = gate();
    const server = newServer(behindProxy).handle('t', (n) => passed.then(() => n));
    const [active, completed] = [record(server, 'active'), record(server, 'completed')];
    await server.start();
    const tasks = await Promise.all(range(5).map((n) => client.enqueue('t', n, n < 3 ? { retention: '1h' } : {})));
    await until(async () => active.length === 5 && (await server.health()).healthy);

    const end = await begin(stage);
    open();
    const health = await server.health();
    await end();
    expect(health.healthy).toBe(false);
    expect(health.problems.join()).toMatch(symptom);

    await until(() => completed.length === 5);
    expect(await Promise.all(tasks.slice(0, 3).map((task) => task.result()))).toEqual([0, 1, 2]);
    expect(await client.call('t', 'new')).toBe('new');
    expect(active).toHaveLength(6);
    expect(await inspector.stats('default')).toMatchObject({ active: 0, totals: { processed: 6 } });
    await until(async () => (await server.health()).healthy);
  });

  it('that was idle through quick disconnects and a flush of scripts still hears of new tasks', async () => {
    const { client, newServer, behindProxy, proxy, node } = await setUpOwnRedis();
    const server = newServer(behindProxy).handle('t', async (n) => n);
    await server.start();
    for (const n of range(10)) {
      await until(() => proxy.connections > 0);
      proxy.cut();
      await node.call('SCRIPT', 'FLUSH');
      if (n % 3 === 0) expect(await client.call('t', n, { delay: n })).toBe(n);
    }
    await until(async () => (await server.health()).healthy);
    expect(await node.call('PUBSUB', 'CHANNELS', '*wake')).toHaveLength(1);
  });

  it('is unhealthy while only its subscription is down, and finds tasks by polling', async () => {
    const { client, newServer, node } = await setUpOwnRedis();
    const server = newServer({ lease: 1000 }).handle('t', async () => {});
    const completed = record(server, 'completed');
    await server.start();
    await node.call('ACL', 'SETUSER', 'default', '-subscribe');
    await node.call('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await until(async () => /subscription/.test((await server.health()).problems.join()));
    await client.enqueue('t');
    await until(() => completed.length === 1);
    await node.call('ACL', 'SETUSER', 'default', '+subscribe');
    await until(async () => (await server.health()).healthy);
  });

  it('that was started with Redis down begins when it is back', async () => {
    const { client, newServer, node } = await setUpOwnRedis();
    await node.kill();
    const server = newServer({ timeout: 500 }).handle('t', async () => 'ran');
    await server.start();
    expect(await server.health()).toMatchObject({ healthy: false, status: 'starting' });
    await node.restart();
    expect(await client.call('t')).toBe('ran');
  });

  it('makes each change once and whole when the reply to each outcome is lost', async () => {
    const { client, newServer, proxy, taskKeys } = await setUpOwnRedis();
    const server = newServer({ redis: proxy.url }).handle('t', async (_, { attempt }) => {
      void proxy.dropNextReply(/"kind":"(retry|complete)"/);
      if (attempt < 4) throw new Error(`Failure ${attempt}`);
    });
    const [warnings, lost] = [record(server, 'warning'), record(server, 'leaseLost')];
    await server.start();
    const task = await client.enqueue('t', null, { backoff: 10, retention: '1h', ordered: true });
    await task.result();

    const outcomes = (await task.info())?.attempts.map(({ outcome, error }) => error?.message ?? outcome);
    expect(outcomes).toEqual(['Failure 1', 'Failure 2', 'Failure 3', 'completed']);
    expect(warnings.map(({ code }) => code)).toContain('REDIS_UNAVAILABLE');
    expect(lost).toEqual([]);
    expect((await taskKeys()).map((key) => key.split(':')[1])).toEqual(['completed', 'details', 'task']);
  });

  it('stops and lets its process end while Redis is silent, and its tasks run elsewhere', async () => {
    const { client, connection, newServer, proxy } = await setUpOwnRedis();
    const task = await client.enqueue('hold', null, { retention: '1h' });
    const worker = spawnWorker({ ...connection, redis: proxy.url, shutdownTimeout: 100 });
    await until(() => idsOf(worker, 'start').length === 1);
    proxy.silence();
    worker.send('stop');
    await newServer({ lease: 1000 })
      .handle('hold', async () => 'elsewhere')
      .start();
    expect(await task.result()).toBe('elsewhere');
    expect(await worker.exited).toEqual({ code: 0, signal: null });
  });
});
