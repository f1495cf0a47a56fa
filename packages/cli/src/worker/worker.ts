import { type ConnectionOptions, Inspector } from '@millrace/client';
import { parseDuration } from '@millrace/core/internal';
import { Server } from '@millrace/server';
import { Metrics } from '@millrace/telemetry';
import type { Logger } from 'pino';
import { Registry } from 'prom-client';
import { connectionFor, loadConfig } from '../invocation/connection.js';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { blaming, loadModule, optionsOf } from '../modules/load.js';
import { createLogger } from './log.js';
import type { Families, Probes } from './probes.js';
import { serverOptionsOf, type WorkerFlags } from './settings.js';

/** A server that a user's module has set up. */
export interface Worker extends Probes {
  server: Server;
  connection: ConnectionOptions;
  log: Logger;
  shutdownTimeout: number;
  /** Resolves once the server has drained, after `signal` or its own `stop()`. */
  run(signal: AbortSignal, onStarted?: () => void): Promise<void>;
}

const SHAPE = "export default function (server: Server) { server.handle('type', handler); }";

/** `index` is its number among the processes of a supervisor. */
export async function prepareWorker(
  context: Context,
  path: string,
  flags: WorkerFlags,
  index?: number,
): Promise<Worker> {
  // So that a `new Client()` in the module reaches the same Redis as the worker.
  const { redis } = context.flags;
  if (redis !== undefined && !redis.trimStart().startsWith('{')) context.io.env.REDIS_URL = redis;

  const module = await loadModule(path);
  const setUp = module.default;
  if (typeof setUp !== 'function') {
    const found =
      setUp instanceof Server
        ? "a Server, which flags cannot reach. Export its 'options', and"
        : 'no function. Give it';
    throw usage(`${path} exports ${found}: ${SHAPE}`);
  }
  const own = { ...(await loadConfig(context)), ...(await optionsOf(module, path)) };
  const connection = connectionFor(context, own, flags.acceptPlaintext === true);
  const log = chooseLogger(context, flags, own.logger);
  const options = { ...own, ...connection, ...serverOptionsOf(flags), logger: log };
  const server = new Server(options);
  const metrics = flags.healthPort === undefined ? undefined : measure(context, server, connection, index);

  const tearDown = await blaming(path, async () => setUp(server, { connection, log }));
  return {
    ...{ server, connection, log },
    shutdownTimeout: parseDuration('shutdownTimeout', options.shutdownTimeout ?? '25s'),
    health: () => server.health(),
    metrics: async (withQueues) => (metrics ? [await metrics(withQueues)] : []),
    async run(signal, onStarted) {
      try {
        await serve(server, log, signal, onStarted);
      } finally {
        if (typeof tearDown === 'function') await blaming(path, async () => tearDown());
      }
    },
  };
}

function chooseLogger(context: Context, flags: WorkerFlags, own: Logger | false | undefined): Logger {
  if (own === undefined || flags.logFormat) return createLogger(context, flags);
  if (own === false) return createLogger(context, { logLevel: 'silent', ...flags });
  if (flags.logLevel) own.level = flags.logLevel;
  return own;
}

async function serve(server: Server, log: Logger, signal: AbortSignal, onStarted?: () => void): Promise<void> {
  let failure: { error: unknown } | undefined;
  // A start that had to wait for Redis fails after `start()` has resolved.
  server.on('error', ({ source, error }) => {
    if (source === 'Starting the server') failure = { error };
  });
  server.on('started', () => log.info({ server: server.id }, 'The worker is ready'));
  const stopped = new Promise((resolve) => server.on('stopped', resolve));
  const stop = (): void => {
    log.info({ server: server.id }, 'Stopping: running tasks may finish. Another signal ends the process at once');
    void server.stop();
  };
  if (signal.aborted) return server.stop();
  signal.addEventListener('abort', stop);
  try {
    await server.start();
    onStarted?.();
    await stopped;
  } finally {
    signal.removeEventListener('abort', stop);
  }
  if (failure) throw failure.error;
  log.info({ server: server.id }, 'The worker has stopped');
}

function measure(
  context: Context,
  server: Server,
  connection: ConnectionOptions,
  index: number | undefined,
): (withQueues: boolean) => Promise<Families> {
  const [own, shared] = [new Registry(), new Registry()];
  // Summed over processes, a counter would fall when one restarts, and Prometheus would see a burst.
  if (index !== undefined) own.setDefaultLabels({ process: String(index) });
  new Metrics({ registry: own }).watch(server);
  new Metrics({ registry: shared, inspector: context.own(new Inspector(connection)) });
  return async (withQueues) => {
    const queues = withQueues ? await shared.getMetricsAsJSON() : [];
    return [...(await own.getMetricsAsJSON()), ...queues.filter(({ name }) => !own.getSingleMetric(name))];
  };
}
