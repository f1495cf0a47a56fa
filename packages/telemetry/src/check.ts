import type { Inspector } from '@millrace/client';
import { invalid } from '@millrace/core/internal';
import type { Server } from '@millrace/server';

// By shape, so that a process that only enqueues never loads the server.

export function checkServer(server: Server): Server {
  if (typeof server?.use === 'function' && typeof server.health === 'function') return server;
  throw invalid('server', server, 'must be a Server');
}

export function checkInspector(inspector: Inspector): Inspector {
  if (typeof inspector?.overview === 'function') return inspector;
  throw invalid('inspector', inspector, 'must be an Inspector');
}
