import { Inspector } from '@millrace/client';
import { bulkRoutes } from './api/bulk.js';
import { queueRoutes } from './api/queues.js';
import { findRoute, type Route, type Services } from './api/route.js';
import { scheduleRoutes } from './api/schedules.js';
import { sessionRoutes } from './api/session.js';
import { systemRoutes } from './api/system.js';
import { taskRoutes } from './api/tasks.js';
import { Presenter } from './api/values.js';
import { workflowRoutes } from './api/workflows.js';
import { Gate } from './guards/gate.js';
import { checkNetwork, checkOrigin } from './guards/network.js';
import { readJsonBody } from './http/body.js';
import { failureReply, Refusal } from './http/errors.js';
import { type Exchange, json, Reply } from './http/exchange.js';
import { Streams } from './http/streams.js';
import { Feed } from './live/feed.js';
import type { Config } from './options.js';
import { pageReply } from './page/reply.js';

/** Takes a request through the guards to its route, whatever framework it came from. */
export class App {
  readonly #services: Services;
  readonly #routes: Route[];
  #closed = false;

  constructor(config: Config) {
    const inspector = config.inspector ?? new Inspector(config.connection);
    const gate = new Gate(config);
    const [feed, streams] = [new Feed(inspector, config), new Streams(gate, config.logger)];
    this.#services = { config, inspector, gate, feed, streams, presenter: new Presenter(config) };
    const subjects = [sessionRoutes, systemRoutes, queueRoutes, taskRoutes, bulkRoutes, scheduleRoutes, workflowRoutes];
    this.#routes = subjects.flatMap((routes) => routes(this.#services));
  }

  /** Never rejects. */
  async answer(exchange: Exchange): Promise<Reply> {
    try {
      return await this.#dispatch(exchange);
    } catch (error) {
      return failureReply(error, exchange, this.#services.config.logger);
    }
  }

  endStreams(): void {
    this.#services.streams.endAll();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.endStreams();
    const { config, inspector } = this.#services;
    if (!config.inspector) await inspector.close();
  }

  async #dispatch(incoming: Exchange): Promise<Reply> {
    const { config, gate, feed } = this.#services;
    if (this.#closed) throw new Refusal(503, 'CLOSED', 'The dashboard has been closed.');
    checkNetwork(incoming, config);
    const exchange = { ...incoming, path: belowBase(incoming.path, config.basePath) };
    const reads = exchange.method === 'GET' || exchange.method === 'HEAD';
    // The page is the same for everyone and holds no data. It has to load in order to ask for the password.
    if (exchange.path === '/' && reads) return pageReply(exchange);

    checkOrigin(exchange, config);
    const { route, params, query } = findRoute(this.#routes, exchange);
    if (!route.open) {
      const access = await gate.admit(exchange);
      if (!reads && access !== 'full') throw new Refusal(403, 'READ_ONLY', 'This dashboard is read-only.');
    }
    const body = reads ? {} : await readJsonBody(exchange, config.maxBodyBytes);
    const result = await route.run({ exchange, params, query, body, signal: exchange.signal });
    if (!reads && !route.open) feed.refresh();
    return result instanceof Reply ? result : json(200, result ?? { ok: true });
  }
}

function belowBase(path: string, base: string): string {
  if (path === base || path.startsWith(`${base}/`)) return path.slice(base.length) || '/';
  throw new Refusal(404, 'NOT_FOUND', `The dashboard is at ${base}/.`);
}
