import { getRequestListener } from '@hono/node-server';
import { until } from '@millrace/fixture';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { apiAt, listen, setUp, watch } from '../dashboard.fixture.js';
import type { Dashboard } from '../index.js';

/** Each serves the dashboard under `path`, and gives the origin. */
const hosts: Record<string, (dashboard: Dashboard, path: string) => Promise<string>> = {
  Express: ({ handler }, path) => listen(express().use(path || '/', handler)),
  'Express with a body parser': ({ handler }, path) =>
    listen(
      express()
        .use(express.json())
        .use(path || '/', handler),
    ),
  async Fastify({ fastify }, prefix) {
    const app = Fastify({ forceCloseConnections: true }).register(fastify, { prefix });
    onTestFinished(() => app.close());
    return app.listen({ port: 0, host: '127.0.0.1' });
  },
  Hono: ({ fetch }, path) => listen(getRequestListener(new Hono().mount(path || '/', fetch).fetch)),
};

describe.each(Object.entries(hosts))('in %s', (_, host) => {
  test.each(['', '/admin/api/queues'])('the page and the API work under "%s"', async (path) => {
    const { client, inspector, create } = setUp();
    const base = (await host(create({ maxBodyBytes: 2000 }), path)) + path;
    for (const url of [base, `${base}/`]) {
      const page = await fetch(url);
      expect(page.headers.get('content-type')).toContain('text/html');
      expect(await page.text()).toContain('<title>Millrace</title>');
    }

    const api = apiAt(`${base}/`);
    const [queue, id] = ['eu/mail', 'a/b%2F 100%?#é'];
    await client.enqueue('send', { to: 'ann' }, { queue, id });
    const task = `/queues/${encodeURIComponent(queue)}/tasks/${encodeURIComponent(id)}`;
    expect((await api(`PATCH ${task}`, { payload: { to: 'bo' } })).status).toBe(200);
    expect((await api(`GET ${task}`)).body).toMatchObject({ id, payload: { to: 'bo' } });
    expect((await api(`PATCH ${task}`, { payload: 'x'.repeat(3000) })).status).toBe(413);
    expect((await api('POST /queues/-/pause?queue=eu/mail')).status).toBe(200);
    expect((await inspector.stats(queue)).paused).toBe(true);
    expect((await api('GET /nothing')).body.error.code).toBe('NOT_FOUND');
  });

  test('a stream flows, and is let go when its reader leaves', async () => {
    const { client, inspector, create } = setUp();
    const listening = vi.spyOn(inspector, 'events');
    const dashboard = create({ inspector, redis: undefined, prefix: undefined, timeout: undefined });
    const stream = await watch(`${await host(dashboard, '/q')}/q/api/events`);
    await until(() => stream.of('ready').length);
    const { id } = await client.enqueue('send', {});
    await expect.poll(() => stream.of('task')[0]).toMatchObject({ event: 'enqueued', id });
    stream.stop();
    await expect.poll(() => listening.mock.calls[0]?.[0]?.signal?.aborted).toBe(true);
  });

  test('a password gives a session', async () => {
    const api = apiAt(`${await host(setUp().create({ password: 'open sesame' }), '/q')}/q/`);
    expect((await api('GET /queues')).status).toBe(401);
    const cookie = (await api('POST /session', { password: 'open sesame' })).headers.get('set-cookie') ?? '';
    expect((await api('GET /queues', undefined, { cookie })).status).toBe(200);
  });
});

test("the auth hook gets Express's request, with what middleware has put on it", async () => {
  const { handler } = setUp().create({ auth: ({ raw }) => (raw as { user?: string }).user === 'ann' });
  const app = express().use((request, _, next) => {
    Object.assign(request, { user: request.get('x-user') });
    next();
  });
  const api = apiAt(`${await listen(app.use('/q', handler))}/q/`);
  expect((await api('GET /queues', undefined, { 'x-user': 'ann' })).status).toBe(200);
  expect((await api('GET /queues', undefined, { 'x-user': 'bo' })).status).toBe(403);
});

test('Fastify keeps its own parsers and hooks, and closes although a stream is open', async () => {
  const app = Fastify();
  const seen: string[] = [];
  app.addHook('onRequest', async ({ url }) => void seen.push(url));
  app.register(setUp().create().fastify, { prefix: '/q' });
  app.post('/echo', async ({ body }) => body);
  const origin = await app.listen({ port: 0, host: '127.0.0.1' });
  expect((await app.inject({ method: 'POST', url: '/echo', body: { a: 1 } })).json()).toEqual({ a: 1 });
  const stream = await watch(`${origin}/q/api/live`);
  await until(() => stream.of('snapshot').length);
  await app.close();
  await stream.ended;
  expect(seen).toEqual(['/echo', '/q/api/live']);
});

test('basePath serves a server that leaves the path as it is', async () => {
  const { url, port, api } = await setUp().serve({ basePath: '/ops/queues/' });
  expect(url).toBe(`http://127.0.0.1:${port}/ops/queues/`);
  expect((await api('GET /queues')).body).toEqual({ queues: [] });
  expect((await fetch(`http://127.0.0.1:${port}/ops/queues-old`)).status).toBe(404);
});

test('the page is compressed, and is not sent twice', async () => {
  const { url } = await setUp().serve();
  const { headers } = await fetch(url);
  expect(headers.get('content-encoding')).toBe('gzip');
  expect(headers.get('content-security-policy')).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  expect((await fetch(url, { headers: { 'if-none-match': headers.get('etag') ?? '' } })).status).toBe(304);
});

test('closing ends the streams and leaves an inspector that it was given open', async () => {
  const { inspector, serve } = setUp();
  const running = await serve({ inspector, redis: undefined, prefix: undefined, timeout: undefined });
  const stream = await watch(`${running.url}api/live`);
  await running.close();
  await stream.ended;
  expect(await inspector.queues()).toEqual([]);
});

test('bad options are refused with the cause', async () => {
  const { create, serve, inspector } = setUp();
  expect(() => create({ readonly: true } as never)).toThrow("Did you mean 'readOnly'?");
  expect(() => create({ password: '' })).toThrow('password must be text and not empty');
  expect(() => create({ inspector })).toThrow('redis has no effect beside inspector');
  expect(() => create({ allowedHosts: ['https://ops.example'] })).toThrow('no scheme or port');
  await expect(serve({ port: (await serve()).port })).rejects.toThrow('the port is in use');
});
