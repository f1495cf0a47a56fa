import { spawnSync } from 'node:child_process';
import { sharedRedisUrl, startProxy, until, which } from '@millrace/fixture';
import { Inspector } from 'millrace/client';
import { Metrics } from 'millrace/telemetry';
import { Counter, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';
import { job, serve } from './setup.js';

async function read(metrics: Metrics): Promise<Record<string, number>> {
  const lines = (await metrics.text()).split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(lines.map((line) => [line.replace(/ \S+$/, ''), Number(line.split(' ').at(-1))]));
}

/** One task of each fate, one that runs, and a queue that nobody serves. */
async function busyQueues() {
  const { client, connection, own, newServer } = setUp();
  const inspector = own(new Inspector(connection));
  const server = newServer({ concurrency: 7 });
  const metrics = new Metrics({ inspector }).watch(server).watch(server);
  const ended = (['completed', 'retry', 'dead', 'released'] as const).map((name) => record(server, name));
  const active = record(server, 'active');
  const held = gate();
  server.handle('*', async (what, ctx) => {
    if (what === 'fail') throw new Error('No luck');
    if (what === 'snooze') ctx.snooze('1h');
    if (what === 'hold') await held.passed;
  });
  await client.enqueueMany([
    ...[job.with('fine'), job.with('snooze'), job.with('hold')],
    ...[job.with('fail', { backoff: '1h' }), job.with('fail', { maxRetries: 0 })],
    ...range(3).map(() => job.with('fine', { queue: 'idle', partitions: 2 })),
  ]);
  await client.enqueue('quote"back\\slash{é}', 'fine');
  await inspector.pause('idle');
  await server.start();
  await until(() => ended.flat().length === 5 && active.length === 6);
  return { metrics, ended: ended.flat().filter(({ type }) => type === 'job'), active };
}

it('counts outcomes, times attempts, and reads depth, age and workers', async () => {
  const { metrics, ended, active } = await busyQueues();
  const values = await read(metrics);
  const attempts = (outcome: string) => `millrace_attempts_total{queue="default",type="job",outcome="${outcome}"}`;
  expect(values).toMatchObject({
    ...Object.fromEntries(['completed', 'retry', 'dead', 'released'].map((outcome) => [attempts(outcome), 1])),
    [attempts('cancelled')]: 0,
    'millrace_task_wait_seconds_count{queue="default",type="job"}': 5,
    'millrace_task_run_seconds_bucket{le="3600",queue="default",type="job"}': 4,
    'millrace_queue_tasks{queue="default",state="retry"}': 1,
    'millrace_queue_tasks{queue="idle",state="pending"}': 3,
    'millrace_queue_paused{queue="idle"}': 1,
    'millrace_queue_workers{queue="default"}': 1,
    'millrace_queue_workers{queue="idle"}': 0,
    'millrace_queue_failed_total{queue="default"}': 2,
    'millrace_queue_died_total{queue="default"}': 1,
    'millrace_queue_oldest_pending_seconds{queue="default"}': 0,
    ...{ millrace_tasks_running: 1, millrace_slots: 7, millrace_servers_healthy: 1, millrace_redis_up: 1 },
  });
  expect(values['millrace_queue_oldest_pending_seconds{queue="idle"}']).toBeGreaterThan(0);
  const ran = ended.reduce((sum, { duration }) => sum + duration, 0);
  const waited = active.reduce((sum, task) => sum + (task.type === 'job' ? task.waited : 0), 0);
  expect(values['millrace_task_run_seconds_sum{queue="default",type="job"}']).toBeCloseTo(ran / 1000, 6);
  expect(values['millrace_task_wait_seconds_sum{queue="default",type="job"}']).toBeCloseTo(waited / 1000, 6);
  expect((await read(metrics))['millrace_queue_failed_total{queue="default"}']).toBe(2);
});

it('serves a page that promtool accepts', async ({ skip }) => {
  const promtool = which('promtool');
  if (!promtool && process.env.CI !== 'true') {
    console.warn('promtool is not installed, so the metrics were not checked with it.');
    skip('promtool is not installed');
  }
  expect(promtool, 'promtool must be installed when CI=true').toBeTruthy();
  const response = await fetch(await serve((await busyQueues()).metrics.listener));
  expect(response.headers.get('content-type')).toMatch(/^text\/plain; version=0.0.4/);
  const page = await response.text();
  expect(page).toContain('type="quote\\"back\\\\slash{é}"');
  const check = (input: string) => spawnSync(promtool as string, ['check', 'metrics'], { input, encoding: 'utf8' });
  expect(check(page)).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(check(`${page}broken{\n`).status).not.toBe(0);
});

it('bounds its labels, and loses no count by it', async () => {
  const { client, connection, own, newServer } = setUp();
  const server = newServer({ queues: ['*'] }).handle('*', () => {});
  const metrics = new Metrics({ inspector: own(new Inspector(connection)), maxQueues: 2, maxTypes: 3 }).watch(server);
  const completed = record(server, 'completed');
  await Promise.all(range(30).map((n) => client.enqueue(`type-${n}`, null, { queue: `queue-${n % 5}` })));
  await server.start();
  await until(() => completed.length === 30);

  const values = Object.entries(await read(metrics));
  const labels = (name: string) => new Set(values.flatMap(([key]) => key.match(`${name}="(.*?)"`)?.[1] ?? []));
  const total = (pattern: RegExp) => values.reduce((sum, [key, value]) => sum + (pattern.test(key) ? value : 0), 0);
  expect(labels('type').size).toBe(4);
  expect(labels('attempts_total{queue').size).toBe(3);
  expect(labels('processed_total{queue')).toEqual(new Set(['queue-0', 'queue-1', '(other)']));
  expect([total(/outcome="completed"/), total(/^millrace_queue_processed/)]).toEqual([30, 30]);
});

it('says that Redis is down, and shows no old depths meanwhile', async () => {
  const { client, connection, own } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  const metrics = new Metrics({ inspector: own(new Inspector({ ...connection, redis: proxy.url, timeout: 500 })) });
  await client.enqueue(job, 'a');
  await until(async () => (await read(metrics)).millrace_redis_up === 1);
  proxy.refuse();
  const down = await read(metrics);
  expect(down.millrace_redis_up).toBe(0);
  expect(Object.keys(down).filter((name) => name.startsWith('millrace_queue'))).toEqual([]);
  proxy.restore();
  await until(async () => (await read(metrics))['millrace_queue_tasks{queue="default",state="pending"}'] === 1);
});

it("joins the user's registry, once", async () => {
  const registry = new Registry();
  new Counter({ name: 'own_total', help: 'Mine.', registers: [registry] }).inc();
  expect(await read(new Metrics({ registry }))).toMatchObject({ own_total: 1, millrace_slots: 0 });
  expect(() => new Metrics({ registry })).toThrow('one Metrics only');
});

it('refuses bad options', () => {
  expect(() => new Metrics({ bucket: [] } as never)).toThrow("Did you mean 'buckets'?");
  expect(() => new Metrics({ buckets: ['1s', '100ms'] })).toThrow('rising order');
  expect(() => new Metrics({ inspector: {} as never })).toThrow('must be an Inspector');
  expect(() => new Metrics().watch({} as never)).toThrow('must be a Server');
});
