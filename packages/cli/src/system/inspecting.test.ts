import { chain, defineTask } from '@millrace/client';
import { sharedRedisUrl, startProxy, startRedis, until } from '@millrace/fixture';
import { describe, expect, test } from 'vitest';
import { jsonLines, setUp } from '../cli.fixture.js';
import { checkNode } from './checks.js';

const job = defineTask<unknown>('job');

test('stats counts each state', async () => {
  const { client, run, json } = setUp();
  expect((await run('stats')).out).toContain('no queues yet');
  await client.enqueueMany([job.with(1), job.with(2), job.with(3, { delay: '1h' }), job.with(4, { queue: 'mail' })]);
  expect((await run('stats')).out).toMatch(/^QUEUE +SCHEDULED +PENDING +ACTIVE.*\ndefault +1 +2 +0.*\nmail +0 +1 +0/);
  expect((await json('stats mail')).queues).toMatchObject([{ queue: 'mail', pending: 1 }]);
});

test('stats --watch follows changes, outlasts an outage and ends well', async () => {
  const { client, start } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  await client.enqueue(job, 1);
  const screen = start('stats --watch --interval 50ms', { columns: 100 });
  const { outcome, stop } = start(`stats --watch --json --interval 50ms --redis ${proxy.url} --redis-timeout 1s`);
  const pending = () => jsonLines(outcome.out).at(-1).queues[0].pending;
  await until(() => pending() === 1);
  proxy.refuse();
  await until(() => outcome.err.includes('REDIS_UNAVAILABLE'));
  await client.enqueue(job, 2);
  proxy.restore();
  await until(() => pending() === 2);
  expect((await stop()).code).toBe(0);
  expect((await screen.stop()).out.split('\x1b[H').at(-1)).toContain('PROCESSED/S');
});

test('queues are paused, limited and deleted, and so are keys', async () => {
  const { client, inspector, run, json } = setUp();
  await client.enqueue(job, 1, { queue: 'mail', key: 'k', concurrency: 2 });
  await json('queues pause mail');
  await json('queues limit mail --concurrency 5 --rate 100/1m,10/s/20 --max-pending 9');
  await json('queues limit mail --max-pending none');
  const rateLimit = [
    { limit: 100, per: 60_000, burst: 100 },
    { limit: 10, per: 1000, burst: 20 },
  ];
  expect((await json('queues show mail')).limits).toEqual({ concurrency: 5, rateLimit });
  expect((await run('queues list')).out).toMatch(/mail +paused +1 +1 +5 +100\/1m,10\/1s\/20/);
  expect((await run('queues show mail')).out).toMatch(/status +paused.*pending +1/s);
  await json('queues resume mail');
  expect((await inspector.stats('mail')).paused).toBe(false);

  await json('queues pause mail --key k');
  expect((await run('queues keys mail')).out).toMatch(/k +1 +0 +2 +paused/);
  await json('queues resume mail --key k');
  expect(await json('queues keys mail k')).toMatchObject({ key: 'k', paused: false });
  expect((await json('queues history mail --period day --count 3')).history).toHaveLength(3);

  expect((await run('queues pause mial')).code).toBe(1);
  expect(await run('queues delete mail --yes')).toMatchObject({ code: 1, err: expect.stringContaining('--force') });
  expect((await run('queues delete mail --force')).code).toBe(2);
  await json('queues delete mail --force --yes');
  expect(await inspector.queues()).toEqual([]);
});

test('schedules are set, shown, run, paused and removed', async () => {
  const { inspector, run, json } = setUp();
  const set = [
    'schedules',
    'set',
    'nightly',
    'cleanup',
    '{"n":1}',
    '--cron',
    '0 3 * * *',
    '--timezone',
    'Europe/Berlin',
  ];
  expect(await json([...set, '-q', 'chores'])).toEqual({ id: 'nightly', outcome: 'created' });
  expect((await run('schedules list')).out).toMatch(
    /nightly +cleanup +chores +in .*At 03:00 every day \(Europe\/Berlin\)/,
  );
  const { id } = await json('schedules run nightly');
  expect(await inspector.get('chores', id)).toMatchObject({ type: 'cleanup', payload: { n: 1 } });
  expect((await run('schedules show nightly')).out).toMatch(new RegExp(`Next runs.*by hand +${id}`, 's'));
  await json('schedules pause nightly');
  expect((await json('schedules list')).schedules).toMatchObject([{ paused: true }]);
  expect(await json('schedules resume nightly')).toMatchObject({ paused: false, changed: true });
  await json('schedules remove nightly');
  expect((await run('schedules remove nightly')).code).toBe(1);
  expect((await run('schedules set bad job --cron nonsense')).code).toBe(2);
});

test('a flushed group becomes a batch', async () => {
  const { client, newServer, run, json } = setUp();
  await client.enqueueMany([1, 2].map((n) => job.with(n, { group: 'ann' })));
  expect((await run('groups list')).out).toMatch(/default +job +ann +2/);
  const batches: unknown[] = [];
  const server = newServer().handle('batch', (items) => batches.push(items));
  await server.aggregate(job, { gracePeriod: '1h' }, (items) => defineTask('batch').with(items)).start();
  expect((await run('groups flush job bob')).code).toBe(1);
  await json('groups flush job ann');
  await expect.poll(() => batches).toEqual([[1, 2]]);
});

test('workflows are listed, shown, cancelled and deleted', async () => {
  const { client, run, json } = setUp();
  const { id } = await client.submit(chain(job.with(1), job.with(2)), { name: 'import' });
  expect((await run('workflows list')).out).toMatch(new RegExp(`${id} +default +running +0/2 .*import`));
  expect((await run(`workflows show ${id}`)).out).toMatch(/0 .* job +pending\n +1 .* job +waiting +0/);
  expect((await run(`workflows delete ${id}`)).code).toBe(2);
  await json(`workflows cancel ${id} --reason enough`);
  expect((await json('workflows list --state cancelled')).workflows).toMatchObject([{ id, cancelReason: 'enough' }]);
  expect((await run(`workflows cancel ${id}`)).code).toBe(1);
  await json(`workflows delete ${id}`);
  expect((await run(`workflows show ${id}`)).code).toBe(1);
});

test('servers shows what each is running, and events how it got there', async () => {
  const { client, newServer, run, start } = setUp();
  const events = start('events --json --event enqueued,active --limit 2');
  const text = start('events');
  await until(() => [events, text].every(({ outcome }) => outcome.err.includes('Listening')));
  const server = newServer({ concurrency: 3 }).handle(job, () => new Promise(() => {}));
  await server.start();
  const { id } = await client.enqueue(job, 1);
  expect(jsonLines((await events.ended).out)).toMatchObject(['enqueued', 'active'].map((event) => ({ event, id })));
  expect((await run('servers')).out).toMatch(/running +1\/3 .* default +job/);
  expect((await run(`servers ${server.id}`)).out).toContain(id);
  expect(await text.stop()).toMatchObject({ code: 0, out: expect.stringMatching(`active +default +job +${id}`) });
});

describe('doctor', () => {
  test('passes a sound Redis, and fails for each thing that loses or strands tasks', async () => {
    const redis = await startRedis({ appendOnly: true });
    const { client, run } = setUp({ redis: redis.url });
    const findings = async (flags = '') => {
      const { code, out } = await run(`doctor --json${flags}`);
      const checks: { name: string; status: string }[] = JSON.parse(out).checks;
      const notable = checks.filter(({ name, status }) => status !== 'ok' && name !== 'latency');
      return [code, ...notable.map(({ name, status }) => `${name} ${status}`)];
    };
    expect(await findings()).toEqual([0]);
    await redis.call('CONFIG', 'SET', 'appendonly', 'no');
    expect(await findings()).toEqual([0, 'persistence warn']);
    expect(await findings(' --strict')).toEqual([1, 'persistence warn']);
    await redis.call('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru', 'maxmemory', '1gb');
    await client.enqueueMany([job.with(1), job.with(2, { group: 'g' })]);
    expect(await findings()).toEqual([1, 'eviction fail', 'persistence warn', 'workers fail', 'groups fail']);
    expect((await run('doctor')).out).toMatch(/^fail +eviction +allkeys-lru .*noeviction/m);
  });

  test('judges the version, memory and latency, and passes nothing that it was not told', () => {
    const statuses = (node: object) => checkNode({ queues: [], latency: 1, ...node }).map(({ status }) => status);
    expect(statuses({})).toEqual(['warn', 'warn', 'warn', 'warn', 'ok']);
    const sick = { version: '6.2.1', usedMemory: 9, maxMemory: 9, persistenceFailing: true, latency: 80 };
    expect(statuses({ ...sick, evictionPolicy: 'noeviction' })).toEqual(['fail', 'ok', 'fail', 'fail', 'warn']);
  });
});
