import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { AggregatorRegistry, type Registry } from 'prom-client';
import type { Context } from '../invocation/context.js';
import type { WorkerFlags } from './settings.js';

/** Metrics as data, which can be sent between processes and merged. */
export type Families = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

/** What a worker, or a supervisor of several, can be asked. */
export interface Probes {
  health(): Promise<{ healthy: boolean }>;
  /** `withQueues` adds the depth and age of queues, which are the same from every process. */
  metrics(withQueues: boolean): Promise<Families[]>;
}

/** Serves the probes until the command ends, if there is a port for that. */
export async function serveProbes(context: Context, flags: WorkerFlags, probes: Probes, log: Logger): Promise<void> {
  if (flags.healthPort === undefined) return;
  const answer = async (method: string | undefined, path: string): Promise<[number, string, string?]> => {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'Use GET.\n'];
    // Restarting a worker does not bring Redis back, so liveness does not depend on it.
    if (path === '/live') return [200, 'ok\n'];
    if (path === '/health') {
      const health = await probes.health();
      return [health.healthy ? 200 : 503, `${JSON.stringify(health)}\n`, 'application/json'];
    }
    if (path !== '/metrics') return [404, 'There are /health, /live and /metrics.\n'];
    const merged = AggregatorRegistry.aggregate(await probes.metrics(true));
    return [200, await merged.metrics(), merged.contentType];
  };
  const server = createServer(async (request, response) => {
    const [status, body, type = 'text/plain'] = await answer(request.method, request.url?.split('?')[0] ?? '').catch(
      (err: unknown): [number, string] => {
        log.error({ err }, 'A probe failed');
        return [500, 'That failed. See the log.\n'];
      },
    );
    response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(body);
  });
  await once(server.listen(flags.healthPort, flags.healthHost ?? '127.0.0.1'), 'listening');
  context.own({ close: () => server.close().closeAllConnections() });
  const { address, port } = server.address() as AddressInfo;
  log.info({ address, port }, 'Serving /health, /live and /metrics');
}
