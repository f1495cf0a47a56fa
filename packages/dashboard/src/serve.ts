import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { checkInteger, checkKeys, checkText, invalid, MillraceError } from '@millrace/core/internal';
import { createDashboard } from './dashboard.js';
import { isLoopback } from './guards/network.js';
import { DASHBOARD_OPTIONS, type DashboardOptions } from './options.js';

export interface ServeOptions extends DashboardOptions {
  /** Default 8320. With 0, any free one. */
  port?: number;
  /** Default `'127.0.0.1'`. Anything but loopback needs a `password` or an `auth` hook. */
  host?: string;
}

export interface RunningDashboard {
  /** Where to open it, with a slash at the end. */
  readonly url: string;
  readonly port: number;
  /** Stops listening and closes the dashboard's own connections. */
  close(): Promise<void>;
}

/**
 * Serves the dashboard on a port of its own.
 *
 * @example
 * const dashboard = await serveDashboard({ port: 8320, readOnly: true });
 * console.log(`Open ${dashboard.url}`);
 */
export async function serveDashboard(options: ServeOptions = {}): Promise<RunningDashboard> {
  const known = [...DASHBOARD_OPTIONS, 'port', 'host'];
  const { port = 8320, host = '127.0.0.1', ...rest } = checkKeys('the dashboard options', options, known);
  checkInteger('port', port, 0, 65_535);
  checkText('host', host);
  if (host !== 'localhost' && !isLoopback(host) && rest.password === undefined && rest.auth === undefined) {
    throw invalid('host', host, 'must be a loopback address unless a password or an auth hook is set');
  }

  const dashboard = createDashboard(rest);
  const server = createServer(dashboard.handler);
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    await dashboard.close();
    throw listenFailure(cause as NodeJS.ErrnoException, host, port);
  }

  const bound = (server.address() as AddressInfo).port;
  const name = host === '0.0.0.0' || host === '::' ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return {
    url: `http://${name}:${bound}${rest.basePath?.replace(/\/$/, '') ?? ''}/`,
    port: bound,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      await dashboard.close();
      server.closeAllConnections();
      await closed;
    },
  };
}

function listenFailure(cause: NodeJS.ErrnoException, host: string, port: number): MillraceError {
  const path = cause.code === 'EADDRINUSE' || cause.code === 'EACCES' ? 'port' : 'host';
  const reason = cause.code === 'EADDRINUSE' ? 'the port is in use' : cause.message;
  const message = `The dashboard cannot listen on ${host}:${port}: ${reason}. Choose another ${path}.`;
  return new MillraceError('INVALID_OPTION', message, { value: { host, port }[path], path, cause });
}
