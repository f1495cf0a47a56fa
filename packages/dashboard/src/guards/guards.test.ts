import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { setUp } from '../dashboard.fixture.js';
import type { Dashboard } from '../index.js';

interface Caller {
  peer?: string | null;
  headers?: Record<string, string>;
  body?: object | ReadableStream;
}

/** Hands a request straight to the dashboard, so the caller's address and host can be any. Nothing is sent. */
async function ask(dashboard: Dashboard, line: string, { peer = '127.0.0.1', headers, body }: Caller = {}) {
  const [method, path] = line.split(' ');
  const request = new Request(`http://localhost:8320/api${path}`, {
    method,
    headers: { 'content-type': 'application/json', ...headers },
    body: body instanceof ReadableStream ? body : JSON.stringify(body),
    duplex: 'half',
  });
  const response = await dashboard.fetch(request, peer && { incoming: { socket: { remoteAddress: peer } } });
  const answer = JSON.parse(await response.text());
  return { status: response.status, code: answer.error?.code, answer, headers: response.headers };
}

function moveClock(milliseconds: number): void {
  const spy = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + milliseconds);
  onTestFinished(() => spy.mockRestore());
}

const CHANGES = [
  ...['pause', 'resume', 'bulk', 'keys/k/pause', 'keys/k/resume', 'groups/t/g/flush', 'workflows/w/cancel'].map(
    (rest) => `POST /queues/default/${rest}`,
  ),
  ...['run', 'reschedule', 'cancel', 'kill'].map((verb) => `POST /queues/default/tasks/a/${verb}`),
  ...['pause', 'resume', 'run'].map((verb) => `POST /schedules/s/${verb}`),
  ...['', '/tasks/a', '/workflows/w'].map((rest) => `DELETE /queues/default${rest}`),
  ...['PATCH /queues/default/limits', 'PATCH /queues/default/tasks/a', 'PUT /schedules/s', 'DELETE /schedules/s'],
];
const READS = ['/queues', '/live', '/events', '/redis', '/servers', '/schedules', '/workflows', '/tasks/a', '/history'];

describe('without a password or a hook', () => {
  test.each(['0.0.0.0', '::', '192.0.2.1', 'ops.example'])('it will not listen on %s', async (host) => {
    await expect(setUp().serve({ host })).rejects.toMatchObject({ code: 'INVALID_OPTION', path: 'host' });
  });

  test('it answers only to its own machine, also when mounted', async () => {
    const dashboard = setUp().create();
    for (const peer of ['127.0.0.1', '::1', '::ffff:127.0.0.1']) {
      expect((await ask(dashboard, 'GET /queues', { peer })).status).toBe(200);
    }
    const strangers = [{ peer: '192.0.2.1' }, { peer: null }, { headers: { 'x-forwarded-for': '192.0.2.1' } }];
    for (const caller of strangers) expect((await ask(dashboard, 'GET /queues', caller)).code).toBe('LOCAL_ONLY');
  });
});

test('it answers only to its own host names', async () => {
  const { create } = setUp();
  const codes = (dashboard: Dashboard, hosts: string[]) =>
    Promise.all(hosts.map(async (host) => (await ask(dashboard, 'GET /queues', { headers: { host } })).code));
  expect(await codes(create(), ['localhost', '[::1]:1', 'app.localhost:80'])).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(await codes(create(), ['other.example', 'localhost.example', '127.0.0.1.example'])).toEqual(
    Array(3).fill('BAD_HOST'),
  );
  const named = create({ auth: () => true, allowedHosts: ['Ops.example'] });
  expect(await codes(named, ['ops.example:8443', 'other.example'])).toEqual([undefined, 'BAD_HOST']);
  expect(await codes(create({ auth: () => true }), ['any.example'])).toEqual([undefined]);
});

test.each([
  [{ origin: 'http://localhost:8320' }, undefined],
  [{ origin: 'https://behind-a-proxy.example', 'sec-fetch-site': 'same-origin' }, undefined],
  [{ origin: 'http://localhost:9999' }, 'BAD_ORIGIN'],
  [{ origin: 'null' }, 'BAD_ORIGIN'],
  [{ 'sec-fetch-site': 'same-site' }, 'BAD_ORIGIN'],
  [{ origin: 'https://other.example', 'sec-fetch-site': 'cross-site' }, 'BAD_ORIGIN'],
])('a change with %o gives %s', async (headers, code) => {
  const { create, inspector } = setUp();
  expect((await ask(create(), 'POST /queues/default/pause', { headers })).code).toBe(code);
  expect((await inspector.stats('default')).paused).toBe(code === undefined);
});

describe('with a password', () => {
  const password = 'correct horse';
  const signIn = (dashboard: Dashboard, guess: string, caller: Caller = {}) =>
    ask(dashboard, 'POST /session', { ...caller, body: { password: guess } });

  test('nothing but the session and the health check is open', async () => {
    const dashboard = setUp().create({ password, title: 'Production' });
    for (const line of [...CHANGES, ...READS.map((path) => `GET ${path}`)]) {
      expect((await ask(dashboard, line)).status, line).toBe(401);
    }
    expect((await ask(dashboard, 'GET /session')).answer).toEqual({ access: 'none', password: true, signedIn: false });
    expect((await ask(dashboard, 'GET /health')).answer).toEqual({ ok: true });
    const headers = { authorization: `Bearer ${password}` };
    expect((await ask(dashboard, 'GET /queues', { headers, peer: '192.0.2.1' })).status).toBe(200);
  });

  test('a session holds on a replica, but not once altered, expired or under another password', async () => {
    const { create } = setUp();
    const { headers } = await signIn(create({ password }), password, { headers: { origin: 'https://localhost:8320' } });
    const cookie = headers.get('set-cookie') ?? '';
    expect(cookie).toMatch(/; HttpOnly; SameSite=Strict; Secure$/);
    const statusIn = async (dashboard: Dashboard, sent = cookie) =>
      (await ask(dashboard, 'GET /queues', { headers: { cookie: `other=1; ${sent}` } })).status;
    const replica = create({ password });
    expect(await statusIn(replica)).toBe(200);
    expect(await statusIn(replica, cookie.replace('=1', '=2'))).toBe(401);
    expect(await statusIn(create({ password: 'changed' }))).toBe(401);
    moveClock(12 * 3_600_000);
    expect(await statusIn(replica)).toBe(401);
  });

  test('five wrong passwords, as a form or a token, lock an address out for a minute', async () => {
    const dashboard = setUp().create({ password });
    await ask(dashboard, 'GET /queues', { headers: { authorization: 'Bearer typo' } });
    const tries = await Promise.all(Array.from({ length: 6 }, () => signIn(dashboard, 'typo')));
    expect(tries.map(({ status }) => status)).toEqual([401, 401, 401, 401, 429, 429]);
    const locked = await signIn(dashboard, password, { headers: { 'x-forwarded-for': '192.0.2.9' } });
    expect(locked.status).toBe(429);
    expect(Number(locked.headers.get('retry-after'))).toBeGreaterThan(0);
    expect((await signIn(dashboard, password, { peer: '192.0.2.1' })).status).toBe(200);
    moveClock(60_000);
    expect((await signIn(dashboard, password)).status).toBe(200);
  });

  test('behind a trusted proxy each caller has a limit, and all have one together', async () => {
    const dashboard = setUp().create({ password, trustProxy: true });
    const from = (host: number): Caller => ({ headers: { 'x-forwarded-for': `unchecked, 192.0.2.${host}` } });
    for (let host = 0; host < 100; host++) expect((await signIn(dashboard, 'typo', from(host))).status).toBe(401);
    expect((await signIn(dashboard, 'typo', from(200))).status).toBe(429);
  });
});

test('read-only mode refuses every change, whatever the hook says', async () => {
  const dashboard = setUp().create({ readOnly: true, auth: () => true });
  for (const line of CHANGES) expect((await ask(dashboard, line)).code, line).toBe('READ_ONLY');
  expect((await ask(dashboard, 'GET /queues')).status).toBe(200);
});

test.each([
  [true, 200, 200],
  ['read-only', 200, 403],
  [false, 403, 403],
  ['yes', 403, 403],
  [new Error('The directory is down'), 500, 500],
])('a hook that answers %s gives %i to a read and %i to a change', async (answer, read, change) => {
  const auth = () => (answer instanceof Error ? Promise.reject(answer) : Promise.resolve(answer as boolean));
  const dashboard = setUp().create({ auth, logger: false });
  expect((await ask(dashboard, 'GET /queues')).status).toBe(read);
  expect((await ask(dashboard, 'POST /queues/default/resume')).status).toBe(change);
});

test('a stream ends when its reader loses access', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  let isAllowed = true;
  const response = await setUp()
    .create({ auth: () => isAllowed })
    .fetch(new Request('http://localhost/api/live'));
  isAllowed = false;
  vi.advanceTimersToNextTimer();
  expect(await response.text()).toContain('retry:');
});

test('a body of unknown length is cut off at the limit', async () => {
  const body = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(500)) });
  const dashboard = setUp().create({ maxBodyBytes: 2000 });
  expect((await ask(dashboard, 'PATCH /queues/default/limits', { body })).status).toBe(413);
});

test('a 500 gives an id, and only the log has the details', async () => {
  const { create, inspector } = setUp();
  const [logger, err] = [{ error: vi.fn() }, new Error('secret detail')];
  vi.spyOn(inspector, 'servers').mockRejectedValue(err);
  const dashboard = create({ inspector, logger, redis: undefined, prefix: undefined, timeout: undefined });
  const { status, answer } = await ask(dashboard, 'GET /servers');
  expect(status).toBe(500);
  expect(JSON.stringify(answer)).not.toContain('secret');
  expect(logger.error).toHaveBeenCalledExactlyOnceWith(
    { errorId: answer.error.id, request: 'GET /api/servers', err },
    expect.any(String),
  );
});
