import { once } from 'node:events';
import { createServer, type Server as HttpServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Client, type ConnectionOptions, Inspector } from '@millrace/client';
import { sharedRedis, uniquePrefix } from '@millrace/fixture';
import { Server, type ServerOptions } from '@millrace/server';
import { onTestFinished } from 'vitest';
import { createDashboard, type DashboardOptions, type ServeOptions, serveDashboard } from './index.js';

/** A prefix of the test's own. All that is made here is closed when the test ends. */
export function setUp(shared: ConnectionOptions = {}) {
  const connection = { redis: sharedRedis(), prefix: uniquePrefix(), timeout: 20_000, ...shared };
  const defaults = { ...connection, refreshInterval: 500 };
  return {
    connection,
    client: own(new Client(connection)),
    inspector: own(new Inspector(connection)),
    create: (options: DashboardOptions = {}) => own(createDashboard({ ...defaults, ...options })),
    async serve(options: ServeOptions = {}) {
      const running = own(await serveDashboard({ ...defaults, port: 0, ...options }));
      return { ...running, api: apiAt(running.url) };
    },
    /** Not yet started. */
    newServer(options: ServerOptions = {}): Server {
      const server = new Server({ ...connection, logger: false, shutdownTimeout: 100, ...options });
      onTestFinished(() => server.stop());
      return server;
    },
  };
}

export function own<T extends { close(): Promise<unknown> }>(closable: T): T {
  onTestFinished(async () => void (await closable.close()));
  return closable;
}

/** Serves on loopback until the test ends, and gives the origin. */
export async function listen(listener: RequestListener): Promise<string> {
  const server: HttpServer = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Calls such as `api('POST /queues/mail/pause')`. A body that is text is sent as it is. */
export function apiAt(url: string) {
  return async (line: string, body?: unknown, headers: Record<string, string> = {}) => {
    const [method, path] = line.split(' ');
    const response = await fetch(`${url}api${path}`, {
      method,
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { status: response.status, headers: response.headers, body: JSON.parse(await response.text()) };
  };
}

/** Opens a stream of server-sent events, and collects them. */
export async function watch(url: string, init: RequestInit = {}) {
  const stopper = new AbortController();
  const response = await fetch(url, { ...init, signal: stopper.signal });
  const events: { event: string; data: ReturnType<typeof JSON.parse> }[] = [];
  async function read(): Promise<void> {
    let unread = '';
    for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const messages = (unread + chunk).split('\n\n');
      unread = messages.pop() ?? '';
      for (const [, event, data] of messages.map((it) => /^event: (\w+)\ndata: (.*)$/s.exec(it) ?? [])) {
        if (event && data) events.push({ event, data: JSON.parse(data) });
      }
    }
  }
  onTestFinished(() => stopper.abort());
  return {
    events,
    ended: read().catch(() => {}),
    of: (name: string) => events.filter(({ event }) => event === name).map(({ data }) => data),
    stop: () => stopper.abort(),
  };
}
