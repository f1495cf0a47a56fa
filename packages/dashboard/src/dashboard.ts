import type { IncomingMessage, ServerResponse } from 'node:http';
import { App } from './app.js';
import { mountInFastify } from './http/fastify.js';
import { answerFetch } from './http/fetch.js';
import { answerNode } from './http/node.js';
import { type DashboardOptions, parseOptions } from './options.js';

/** The page and its REST API, in the form that each framework takes. */
export interface Dashboard {
  /** For Express and `node:http`: `app.use('/admin/queues', dashboard.handler)`. */
  readonly handler: (request: IncomingMessage, response: ServerResponse) => void;
  /** For Fastify: `app.register(dashboard.fastify, { prefix: '/admin/queues' })`. */
  readonly fastify: (app: object) => Promise<void>;
  /** For Hono and other servers of `Request`s: `app.mount('/admin/queues', dashboard.fetch)`. */
  readonly fetch: (request: Request, environment?: unknown) => Promise<Response>;
  /** Ends the live streams, which would keep your server open, and closes the dashboard's own connections. */
  close(): Promise<void>;
}

/**
 * Makes a dashboard to mount in your own server, under any path. Without a `password` or an `auth` hook it answers
 * only to callers on the same machine.
 *
 * @example
 * const dashboard = createDashboard({ redis: 'redis://127.0.0.1:6379', password: process.env.DASHBOARD_PASSWORD });
 * app.use('/admin/queues', dashboard.handler);
 */
export function createDashboard(options: DashboardOptions = {}): Dashboard {
  const app = new App(parseOptions(options));
  return {
    handler: (request, response) => void answerNode(app, request, response),
    fastify: async (fastify) => mountInFastify(app, fastify),
    fetch: (request, environment) => answerFetch(app, request, environment),
    close: () => app.close(),
  };
}
