import { keysUnder, startCluster, startSentinel, until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { expect, it } from 'vitest';
import { gate, range, record } from '../harness.js';
import { owned, setUpOn } from './own-redis.js';
import { LEASE, spawnWorker } from './workers.js';

const echo = defineTask<number, number>('echo', { retention: '1h' });
const durability = { replicas: 1 };

it('Sentinel: a failover loses no task that was confirmed with durability, and servers follow it', async () => {
  const group = owned(await startSentinel());
  const { client: hasty, newClient, newServer } = setUpOn({ redis: group.redis });
  const careful = newClient({ durability, timeout: 1000 });
  const server = newServer({ queues: ['live'] }).handle(echo, async (n) => n);
  await server.start();
  const confirmed = await until(() => careful.enqueueMany(range(100).map((n) => echo.with(n))));

  const [primary, replica] = [await group.primary(), await group.replica()];
  replica.freeze();
  await primary.call('CLIENT', 'KILL', 'TYPE', 'replica');
  await expect(careful.enqueue(echo, -1)).rejects.toMatchObject({ code: 'NOT_REPLICATED', maybeStored: true });
  const unreplicated = await hasty.enqueue(echo, -2);
  await primary.kill();
  replica.thaw();

  expect(await hasty.call(echo, 7, { queue: 'live' })).toBe(7);
  expect(await unreplicated.info()).toBeNull();
  await newServer()
    .handle(echo, async (n) => n)
    .start();
  expect(await Promise.all(confirmed.map((task) => hasty.task(task).result()))).toEqual(range(100));

  await primary.restart();
  await group.failover();
  expect(await hasty.call(echo, 8, { queue: 'live' })).toBe(8);
  await until(async () => (await server.health()).healthy);
}, 120_000);

it('Sentinel: one sentinel that hangs keeps nobody from Redis', async () => {
  const group = owned(await startSentinel());
  group.sentinels[0]?.freeze();
  const { client, newClient, newServer } = setUpOn({ redis: group.redis, timeout: 5000 });
  const impatient = newClient({ redis: structuredClone(group.redis), timeout: 800 });
  await until(() => impatient.enqueue(echo, 0));
  const server = newServer().handle(echo, async (n) => n);
  await server.start();
  expect(await client.call(echo, 1)).toBe(1);
  await until(async () => (await server.health()).healthy);
}, 60_000);

it('Cluster: partitions spread with their keys, and running tasks outlast a reshard and a failover', async () => {
  const cluster = owned(await startCluster({ replicas: true }));
  const { client, newServer, inspector, prefix } = setUpOn({ redis: cluster.redis, durability });
  const { passed, open } = gate();
  const server = newServer({ concurrency: 30 }).handle(echo, (n) => passed.then(() => n));
  const [active, completed] = [record(server, 'active'), record(server, 'completed')];
  await server.start();
  const keyed = (n: number) => echo.with(n, { partitions: 6, key: `k${n % 20}`, ordered: true });
  const tasks = await client.enqueueMany(range(100).map(keyed));
  await until(() => active.length === 20);

  for (const [n, { queue }] of tasks.entries()) expect(queue).toBe(tasks[n % 20]?.queue);
  for (const node of await cluster.primaries()) expect(await node.call('KEYS', `${prefix}:*:task:*`)).not.toEqual([]);

  const slot = `{${tasks[0]?.queue}}`;
  let meanwhile: ReturnType<typeof client.enqueue<number>> | undefined;
  await cluster.moveSlot(slot, {
    async during() {
      meanwhile = client.enqueue(keyed(100));
      await until(async () => !(await server.health()).healthy);
    },
  });
  tasks.push(await (meanwhile as NonNullable<typeof meanwhile>));
  await until(async () => (await server.health()).healthy);
  const failover = cluster.failover(slot, { crash: true });
  await until(() => cluster.nodes.some((node) => !node.running));
  open();
  await failover;

  expect(await Promise.all(tasks.map((task) => task.result()))).toEqual(range(101));
  await until(() => completed.length === 101);
  expect(active).toHaveLength(101);
  expect(completed.flatMap(({ result }) => (Number(result) % 20 === 0 ? result : []))).toEqual([
    0, 20, 40, 60, 80, 100,
  ]);
  expect(await inspector.stats('default')).toMatchObject({ completed: 101, pending: 0, active: 0, keys: 0 });
  expect((await keysUnder(prefix, cluster.redis)).filter((key) => key.endsWith(':leases'))).toEqual([]);
}, 120_000);

it("Cluster: a queue that is stuck in a reshard does not keep a killed worker's tasks in others from running", async () => {
  const cluster = owned(await startCluster());
  const { client, connection, newServer } = setUpOn({ redis: cluster.redis });
  await client.enqueue(echo, 0, { queue: 'moving' });
  const task = await client.enqueue('hold', null, { retention: '1h' });
  const worker = spawnWorker(connection);
  await worker.next(({ id }) => id === task.id);
  const server = newServer({ queues: ['default', 'moving'], lease: 4 * LEASE }).handle('*', async () => 'rescued');
  await cluster.moveSlot('{moving}', {
    async during() {
      await server.start();
      await worker.kill();
      expect(await task.result({ timeout: '20s' })).toBe('rescued');
    },
  });
}, 60_000);
