import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Inspector } from '@millrace/client';
import type { Duration } from '@millrace/core';
import { checkInteger, checkKeys, invalid, parseDuration } from '@millrace/core/internal';
import type { Server } from '@millrace/server';
import { Registry } from 'prom-client';
import { checkInspector, checkServer } from '../check.js';
import { addQueueMetrics } from './queues.js';
import { ServerMetrics } from './servers.js';

export interface MetricsOptions {
  /** Adds the depth and age of every queue, read from Redis at each scrape. It is not closed for you. */
  inspector?: Inspector;
  /** A prom-client registry, to serve these metrics with your own. Default: a new one. */
  registry?: Registry;
  /** The upper bounds of the histograms, in rising order. Default: 14, from 5 ms to 1 h. */
  buckets?: readonly Duration[];
  /** Queues beyond this many share the label `(other)`. Default 100. */
  maxQueues?: number;
  /** The same for task types. A type counts once for each queue that it runs in. Default 200. */
  maxTypes?: number;
}

const OPTIONS = ['inspector', 'registry', 'buckets', 'maxQueues', 'maxTypes'];
const BUCKETS = [5, 10, 25, 50, 100, 250, 500, '1s', '2.5s', '10s', '30s', '2m', '10m', '1h'];

/**
 * Prometheus metrics of the servers in this process and, with an inspector, of all queues.
 *
 * @example
 * const metrics = new Metrics({ inspector }).watch(server);
 * createServer(metrics.listener).listen(9464, '127.0.0.1');
 */
export class Metrics {
  readonly #registry: Registry;
  readonly #servers: ServerMetrics;

  constructor(options: MetricsOptions = {}) {
    checkKeys('the metrics options', options, OPTIONS);
    const { inspector, registry = new Registry(), buckets = BUCKETS } = options;
    const maxQueues = checkInteger('maxQueues', options.maxQueues ?? 100, 1);
    const maxTypes = checkInteger('maxTypes', options.maxTypes ?? 200, 0);
    if (inspector !== undefined) checkInspector(inspector);
    this.#registry = checkRegistry(registry);
    this.#servers = new ServerMetrics(registry, { buckets: parseBuckets(buckets), maxQueues, maxTypes });
    if (inspector) addQueueMetrics(registry, inspector, maxQueues);
  }

  /** The `Content-Type` of {@link text}. */
  get contentType(): string {
    return this.#registry.contentType;
  }

  /** Counts and times a server's tasks from now on. */
  watch(server: Server): this {
    this.#servers.watch(checkServer(server));
    return this;
  }

  /** The page for Prometheus. If Redis does not answer, it lacks the queues and has `millrace_redis_up 0`. */
  text(): Promise<string> {
    return this.#registry.metrics();
  }

  /** Answers any request with {@link text}: for `http.createServer`, or a route of Express. */
  readonly listener = (_request: IncomingMessage, response: ServerResponse): void => {
    this.text().then(
      (text) => response.writeHead(200, { 'content-type': this.contentType }).end(text),
      (error: unknown) => {
        process.emitWarning(`The metrics could not be collected: ${error}`, 'MillraceWarning');
        response.writeHead(500, { 'content-type': 'text/plain' }).end('The metrics could not be collected.\n');
      },
    );
  };
}

function checkRegistry(registry: Registry): Registry {
  if (typeof registry?.getSingleMetric !== 'function') {
    throw invalid('registry', registry, 'must be a prom-client Registry');
  }
  if (!registry.getSingleMetric('millrace_tasks_running')) return registry;
  throw invalid('registry', 'in use', 'must be given to one Metrics only, which can watch any number of servers');
}

/** In seconds. */
function parseBuckets(buckets: readonly Duration[]): number[] {
  const bounds = Array.isArray(buckets) ? buckets.map((bound, i) => parseDuration(`buckets[${i}]`, bound, 1)) : [];
  if (bounds.length === 0 || bounds.some((bound, i) => bound <= (bounds[i - 1] ?? 0))) {
    throw invalid('buckets', buckets, "must be durations in rising order, such as ['100ms', '1s', '10s']");
  }
  return bounds.map((bound) => bound / 1000);
}
