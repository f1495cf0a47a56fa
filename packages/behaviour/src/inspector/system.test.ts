import { backend } from '@millrace/fixture';
import { defineTask, type TaskEvents } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { gate } from '../harness.js';
import { inspect } from './inspect.js';

const job = defineTask<unknown>('job');

async function readUntil(events: TaskEvents, last: string): Promise<string[]> {
  const seen = [];
  for await (const { event, id } of events) if (seen.push(`${id} ${event}`) && seen.at(-1) === last) break;
  return seen;
}

describe('servers', () => {
  it('are listed with what each is running, until they stop', async () => {
    const { client, inspector, newServer, untilCount } = inspect();
    const [busy, idle, running] = [newServer({ concurrency: 3 }), newServer({ queues: { 'other-*': 2 } }), gate()];
    for (const server of [busy, idle]) await server.handle(job, () => running.passed).start();
    const { id } = await client.enqueue(job, 1, { partitions: 2 });
    await untilCount('active', 1);
    const servers = await inspector.servers();
    expect(servers.find((server) => server.id === busy.id)).toMatchObject({
      ...{ pid: process.pid, status: 'running', concurrency: 3, handles: ['job'], active: 1 },
      running: [{ id, type: 'job', startedAt: expect.any(Date) }],
    });
    expect(servers.find((server) => server.id === idle.id)).toMatchObject({ queues: { 'other-*': 2 }, running: [] });
    running.open();
    await busy.stop();
    expect(await inspector.servers()).toMatchObject([{ id: idle.id }]);
  });
});

describe('warnings', () => {
  it('name queues with no worker and groups with no aggregator', async () => {
    const { client, inspector, newServer } = inspect();
    await client.enqueueMany([job.with(1, { queue: 'lonely', delay: '1h' }), job.with(2, { group: 'g' })]);
    expect(await inspector.warnings()).toMatchObject([
      { kind: 'no-aggregator', queue: 'default', type: 'job' },
      { kind: 'no-worker', queue: 'lonely', tasks: 1 },
    ]);
    const server = newServer({ queues: ['default', 'lone*'] }).handle(job, () => {});
    server.aggregate(job, { gracePeriod: '1h', maxDelay: '1h', maxSize: 10 }, (items) => job.with(items));
    await server.start();
    expect(await inspector.warnings()).toEqual([]);
  });
});

describe('redis', () => {
  it('describes the nodes that hold the queues', async () => {
    const { client, inspector } = inspect();
    const queues = ['a', 'b', 'c', 'd'];
    await client.enqueueMany(queues.map((queue) => job.with(1, { queue })));
    const { nodes, cluster } = await inspector.redis();
    expect([cluster, nodes.length]).toEqual(backend() === 'cluster' ? [true, 3] : [false, 1]);
    expect(nodes.flatMap((node) => node.queues).sort()).toEqual(queues);
    expect(nodes[0]).toMatchObject({ version: expect.stringMatching(/^\d+\./), latency: expect.any(Number) });
  });
});

describe('events', () => {
  it("follow a task's life, also in a queue that is new", async () => {
    const { client, inspector, newServer } = inspect();
    const events = await inspector.events();
    await client.enqueue(job, 1, { id: 'a', delay: '1h' });
    await inspector.update('default', 'a', { priority: 'high' });
    await inspector.run('default', 'a');
    await newServer()
      .handle(job, () => {})
      .start();
    const expected = ['enqueued', 'scheduled', 'updated', 'pending', 'active', 'completed'];
    expect(await readUntil(events, 'a completed')).toEqual(expected.map((event) => `a ${event}`));
  });

  it('are filtered for each reader', async () => {
    const { client, inspector } = inspect();
    await client.enqueue(job, 0);
    const [byQueue, byType] = [await inspector.events({ queue: 'mail' }), await inspector.events({ type: 'sms:*' })];
    await client.enqueue(job, 1, { id: 'a' });
    await client.enqueue(job, 2, { id: 'b', queue: 'mail', partitions: 2 });
    await client.enqueue('sms:send', 3, { id: 'c' });
    expect(await readUntil(byQueue, 'b pending')).toEqual(['b enqueued', 'b pending']);
    expect(await readUntil(byType, 'c pending')).toEqual(['c enqueued', 'c pending']);
  });

  it('end at a signal and when the inspector closes', async () => {
    const { inspector } = inspect();
    const stop = new AbortController();
    const first = readUntil(await inspector.events({ signal: stop.signal }), 'never');
    const second = readUntil(await inspector.events(), 'never');
    stop.abort();
    expect(await first).toEqual([]);
    await inspector.close();
    expect(await second).toEqual([]);
    await expect(inspector.events()).rejects.toMatchObject({ code: 'CLOSED' });
  });
});
