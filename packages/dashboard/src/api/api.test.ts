import { Client, chain, defineTask } from '@millrace/client';
import { encryption, generateKey, keysFromEnv } from '@millrace/encryption';
import { sharedRedisUrl, startProxy, until } from '@millrace/fixture';
import { expect, onTestFinished, test, vi } from 'vitest';
import { own, setUp, watch } from '../dashboard.fixture.js';

const send = defineTask<unknown>('send', { retention: '1h' });
const many = (count: number) => Array.from({ length: count }, (_, n) => send.with({ n }, { metadata: { odd: n % 2 } }));
const TASKS = '/queues/default/tasks';

test('tasks are listed, paged, filtered, counted and found by id', async () => {
  const { client, serve } = setUp();
  const { api } = await serve();
  const handles = await client.enqueueMany(many(30));
  const first = (await api(`GET ${TASKS}?state=pending&limit=20`)).body;
  const second = (await api(`GET ${TASKS}?state=pending&cursor=${first.cursor}`)).body;
  expect([...first.tasks, ...second.tasks].map(({ id }) => id)).toEqual(handles.map(({ id }) => id));
  expect(second.cursor).toBeNull();
  expect((await api('GET /queues/default/count?state=pending&metadata={"odd":1}')).body).toEqual({ count: 15 });
  expect((await api(`GET ${TASKS}?state=pending&since=${Date.now() + 60_000}`)).body.tasks).toEqual([]);

  await client.enqueue(send, 'dots', { id: '..', queue: 'other' });
  expect((await api('GET /tasks/-?id=..')).body.tasks).toEqual([
    { queue: 'other', id: '..', type: 'send', state: 'pending' },
  ]);
});

test('a task goes through every action', async () => {
  const { client, serve } = setUp();
  const { api } = await serve();
  await client.enqueue(send, {}, { id: 'a' });
  const after = async (line: string, body?: object) => {
    expect((await api(line, body)).status).toBe(200);
    return (await api(`GET ${TASKS}/a`)).body;
  };
  expect(await after(`POST ${TASKS}/a/reschedule`, { delay: '1h' })).toMatchObject({ state: 'scheduled' });
  expect(await after(`POST ${TASKS}/a/run`)).toMatchObject({ state: 'pending' });
  expect(await after(`PATCH ${TASKS}/a`, { priority: 'low' })).toMatchObject({ priority: 'low' });
  expect(await after(`POST ${TASKS}/a/kill`, { reason: 'Bad' })).toMatchObject({
    state: 'dead',
    error: { message: 'Bad' },
  });
  expect(await api(`POST ${TASKS}/a/kill`)).toMatchObject({ status: 409, body: { error: { code: 'WRONG_STATE' } } });
  await after(`POST ${TASKS}/a/run`);
  expect(await after(`POST ${TASKS}/a/cancel`, { reason: 'No' })).toMatchObject({ cancelReason: 'No' });
  expect(await after(`DELETE ${TASKS}/a`)).toMatchObject({ error: { code: 'NOT_FOUND' } });
  expect((await api(`DELETE ${TASKS}/a`)).body).toEqual({ changed: false });
});

test('values that JSON lacks come out and go back in unharmed', async () => {
  const { client, inspector, serve } = setUp();
  const { api } = await serve();
  const payload = { at: new Date(0), big: 2n ** 70n, bytes: Buffer.from('hi'), set: new Set([1]), huge: 1e20 };
  await client.enqueue(send, payload, { id: 'a' });
  const shown = (await api(`GET ${TASKS}/a`)).body.payload;
  expect(shown.big).toEqual({ $bigint: '1180591620717411303424' });
  await api(`PATCH ${TASKS}/a`, { payload: { ...shown, more: '12345678901234567891' } });
  expect((await inspector.get('default', 'a'))?.payload).toEqual({ ...payload, more: '12345678901234567891' });
});

test('a 400 names the field', async () => {
  const { client, inspector, serve } = setUp();
  const { api } = await serve();
  await client.enqueue(send, {}, { id: 'a' });
  const bulk = 'POST /queues/default/bulk';
  const task = { type: 'send' };
  const cases: [field: string, line: string, body?: unknown][] = [
    ['state', `GET ${TASKS}`],
    ['limit', `GET ${TASKS}?state=dead&limit=ten`],
    ['limit', `GET ${TASKS}?state=dead&limit=5000`],
    ['cursor', `GET ${TASKS}?state=dead&cursor=x`],
    ['since', `GET ${TASKS}?state=dead&since=yesterday`],
    ['metadata', `GET ${TASKS}?state=dead&metadata=odd`],
    ['serch', `GET ${TASKS}?state=dead&serch=x`],
    ['queue', 'GET /queues/a%20b'],
    ['queue', 'GET /queues/%E0'],
    ['queue', 'GET /events?queue=*'],
    ['period', 'GET /queues/default/history?period=week'],
    ['force', 'DELETE /queues/default?force=1'],
    ['concurrency', 'PATCH /queues/default/limits', { concurrency: 0 }],
    ['priority', `PATCH ${TASKS}/a`, { priority: 'urgent' }],
    ['payload', `PATCH ${TASKS}/a`, { payload: { $bigint: 'x' } }],
    ['body', `PATCH ${TASKS}/a`, '{"payload": 12345678901234567891}'],
    ['body', `PATCH ${TASKS}/a`, '{'],
    ['body', `PATCH ${TASKS}/a`, '[]'],
    ['reason', `POST ${TASKS}/a/cancel`, { reason: 5 }],
    ['delay', `POST ${TASKS}/a/reschedule`, {}],
    ['action', bulk, { action: 'purge', state: 'pending' }],
    ['state', bulk, { action: 'delete', state: 'active' }],
    ['typ', bulk, { action: 'delete', state: 'pending', filter: { typ: 'other' } }],
    ['type', bulk, { action: 'delete', state: 'pending', type: 'other' }],
    ['type', `${bulk}?type=other`, { action: 'delete', state: 'pending' }],
    ['filter', bulk, { action: 'delete', state: 'pending', filter: null }],
    ['cron', 'PUT /schedules/s', { cron: '61 * * * *', task }],
    ['timezone', 'PUT /schedules/s', { cron: '@daily', timezone: 'Mars/Base', task }],
    ['task', 'PUT /schedules/s', { cron: '@daily' }],
  ];
  for (const [field, line, body] of cases) {
    expect
      .soft(await api(line, body), `${line} ${JSON.stringify(body)}`)
      .toMatchObject({ status: 400, body: { error: { field } } });
  }
  expect((await api(bulk, 'action=delete', { 'content-type': 'text/plain' })).status).toBe(415);
  expect((await api('GET /queues/default/pause')).headers.get('allow')).toBe('POST');
  expect((await inspector.stats('default')).pending).toBe(1);
});

test('bulk actions take a filter, and report their progress on request', async () => {
  const { client, inspector, serve } = setUp();
  const { api, url } = await serve();
  await client.enqueueMany(many(40));
  const kill = { action: 'kill', state: 'pending', filter: { metadata: { odd: 1 } }, reason: 'Order 17 is void' };
  expect((await api('POST /queues/default/bulk', kill)).body).toEqual({ changed: 20 });
  const [group] = (await api('GET /queues/default/errors')).body.groups;
  expect(group).toMatchObject({ count: 20, pattern: 'Order * is void' });

  const stream = await watch(`${url}api/queues/default/bulk`, {
    method: 'POST',
    headers: { accept: 'text/event-stream', 'content-type': 'application/json' },
    body: JSON.stringify({ action: 'run', state: 'dead', filter: { errorGroup: group.id } }),
  });
  await stream.ended;
  expect(stream.events[0]).toMatchObject({ event: 'progress', data: { total: 20 } });
  expect(stream.events.at(-1)).toEqual({ event: 'done', data: { changed: 20 } });

  expect((await api('DELETE /queues/default')).status).toBe(409);
  await api('DELETE /queues/default?force=true');
  expect(await inspector.queues()).toEqual([]);
});

test('limits, keys, groups, schedules and workflows can be read and changed', async () => {
  const { client, serve } = setUp();
  const { api } = await serve();
  await client.enqueueMany([send.with(1, { key: 'k', concurrency: 2 }), send.with(2, { group: 'g' })]);
  await api('PATCH /queues/default/limits', { concurrency: 3 });
  expect((await api('GET /queues/default')).body.limits).toEqual({ concurrency: 3 });
  await api('POST /queues/default/keys/k/pause');
  expect((await api('GET /queues/default/keys')).body.keys).toMatchObject([{ key: 'k', paused: true }]);
  await api('POST /queues/default/keys/k/resume');
  expect((await api('GET /queues/default/keys/k')).body.paused).toBe(false);
  expect((await api('GET /queues/default/groups')).body.groups).toMatchObject([{ group: 'g', size: 1 }]);
  expect((await api('POST /queues/default/groups/send/g/flush')).body).toEqual({ changed: true });
  expect((await api('GET /warnings')).body.warnings).toContainEqual(expect.objectContaining({ kind: 'no-worker' }));
  expect((await api('GET /redis')).body.nodes[0].evictionPolicy).toBe('noeviction');

  const schedule = { cron: '0 3 * * *', task: { type: 'send', payload: { a: 1 }, options: { queue: 'night' } } };
  expect((await api('PUT /schedules/s', schedule)).body).toEqual({ outcome: 'created' });
  await api('POST /schedules/s/pause');
  expect((await api('GET /schedules')).body.schedules).toMatchObject([{ id: 's', paused: true, payload: { a: 1 } }]);
  await api('POST /schedules/s/resume');
  expect((await api('GET /schedules/s')).body.nextRuns).toHaveLength(5);
  expect((await api('POST /schedules/s/run')).body).toMatchObject({ queue: 'night', duplicate: false });
  await api('DELETE /schedules/s');
  expect((await api('GET /schedules/s')).status).toBe(404);

  await client.submit(chain(send.with(1), send.with(2)), { id: 'w' });
  expect((await api('GET /queues/default/workflows/w')).body.edges).toEqual([{ from: 0, to: 1 }]);
  await api('POST /queues/default/workflows/w/cancel', { reason: 'No' });
  expect((await api('GET /workflows?state=cancelled')).body.workflows).toMatchObject([{ id: 'w' }]);
  await api('DELETE /queues/default/workflows/w');
  expect((await api('GET /queues/default/workflows/w')).status).toBe(404);
});

test('redaction covers payloads, results, progress and schedules, and a search cannot see through it', async () => {
  const { client, serve, newServer } = setUp();
  const logger = { error: vi.fn() };
  const { api } = await serve({
    logger,
    redact: (value, { part }) => ({ part, card: (value as { card: string }).card.slice(0, 2) }),
  });
  const secret = { card: '42-secret' };
  await newServer()
    .handle(send, async (_, ctx) => ctx.progress(secret).then(() => secret))
    .start();
  await (await client.enqueue(send, secret, { id: 'a' })).result();
  await (await client.enqueue(send, { other: 'secret' }, { id: 'odd' })).result();
  await client.schedules.upsert('s', { cron: '@yearly', task: send.with(secret) });

  const shown = Object.fromEntries(['payload', 'result', 'progress'].map((part) => [part, { part, card: '42' }]));
  expect((await api(`GET ${TASKS}/a`)).body).toMatchObject(shown);
  expect((await api(`GET ${TASKS}/odd`)).body.payload).toBe('[withheld]');
  expect(logger.error).toHaveBeenCalledOnce();
  for (const path of [`${TASKS}?state=completed`, '/schedules', '/schedules/s']) {
    expect(JSON.stringify((await api(`GET ${path}`)).body)).toMatch(/^(?!.*secret).*"card":"42"/);
  }
  expect((await api(`GET ${TASKS}?state=completed&search=secret`)).body.tasks).toEqual([]);
  expect((await api('GET /queues/default/count?state=completed&search=secret')).body.count).toBe(0);
  const bulk = (filter: object) => api('POST /queues/default/bulk', { action: 'run', state: 'completed', filter });
  expect((await bulk({ search: 'secret' })).body).toEqual({ changed: 0 });
  expect((await bulk({ search: 'secret', searchPayloads: true })).status).toBe(400);
});

test('an encrypted payload is shown and replaced only with the key, and its preview is redacted', async () => {
  vi.stubEnv('MILLRACE_KEYS', `k:${generateKey()}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const codec = encryption({ keys: keysFromEnv(), types: { send: { fields: ['card'] } } });
  const { connection, serve } = setUp();
  await own(new Client({ ...connection, codec })).enqueue(send, { card: 'secret', name: 'Ann' }, { id: 'a' });

  const keyless = await serve();
  const { body } = await keyless.api(`GET ${TASKS}/a`);
  expect(body.unreadable).toMatchObject({ code: 'MISSING_KEY', preview: { name: 'Ann' } });
  expect(JSON.stringify(body)).not.toContain('secret');
  expect((await keyless.api(`PATCH ${TASKS}/a`, { payload: {} })).status).toBe(409);
  expect((await (await serve({ redact: () => 'hidden' })).api(`GET ${TASKS}/a`)).body.unreadable.preview).toBe(
    'hidden',
  );
  expect((await (await serve({ codec })).api(`GET ${TASKS}/a`)).body.payload.card).toBe('secret');
});

test('the live stream follows the queues, sends each sample once, and sums up as the history does', async () => {
  const { client, serve, newServer } = setUp();
  const { api, url } = await serve();
  const live = await watch(`${url}api/live`);
  await until(() => live.of('snapshot').length);
  await client.enqueueMany([...many(3), send.with(4, { queue: 'other' })]);
  await expect.poll(() => live.of('snapshot').at(-1).queues).toMatchObject([{ pending: 3 }, { pending: 1 }]);
  await newServer({ queues: ['default', 'other'] })
    .handle(send, () => {})
    .start();

  const sum = (counts: number[]): number => Math.round(counts.reduce((a, b) => a + b, 0));
  const samples = () => live.of('snapshot').flatMap((snapshot) => snapshot.samples);
  await expect.poll(() => sum(samples().map(({ all, span }) => (all[0] * span) / 1000))).toBe(4);
  expect(new Set(samples().map(({ at }) => at)).size).toBe(samples().length);
  const { history } = (await api('GET /history?count=5')).body;
  expect(history).toHaveLength(5);
  expect(sum(history.map((minute: { processed: number }) => minute.processed))).toBe(4);
});

test('while Redis is away the API says 503, and the live stream says so and recovers', async () => {
  const proxy = await startProxy(sharedRedisUrl());
  const { api, url } = await setUp().serve({ redis: proxy.url, timeout: 500 });
  const live = await watch(`${url}api/live`);
  await until(() => live.of('snapshot').length);
  proxy.refuse();
  const error = { code: 'REDIS_UNAVAILABLE', message: 'Redis cannot be reached.' };
  expect(await api('GET /health')).toMatchObject({ status: 503, body: { error } });
  await expect.poll(() => live.events.at(-1)).toEqual({ event: 'failure', data: error });
  proxy.restore();
  await expect.poll(() => live.events.at(-1)?.event).toBe('snapshot');
});
