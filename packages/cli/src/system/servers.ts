import type { RunningTask, ServerInfo } from '@millrace/client';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { notFound } from '../invocation/exit.js';
import { examples } from '../invocation/flags.js';
import { formatRelative, formatState, formatTime } from '../terminal/format.js';
import { type Column, fields, section, table } from '../terminal/table.js';
import type { Line } from '../terminal/text.js';

const COLUMNS: Column<ServerInfo>[] = [
  { title: 'id', cell: ({ id }) => id },
  { title: 'status', cell: ({ status }) => formatState(status) },
  { title: 'busy', cell: ({ active, concurrency }) => `${active}/${concurrency}` },
  { title: 'started', cell: ({ startedAt }) => formatRelative(startedAt) },
  { title: 'queues', cell: queuesOf, elastic: true },
  { title: 'handles', cell: ({ handles }) => handles.join(', '), elastic: true },
];

const TASK_COLUMNS: Column<RunningTask>[] = [
  { title: 'id', cell: ({ id }) => id },
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'type', cell: ({ type }) => type },
  { title: 'started', cell: ({ startedAt }) => formatRelative(startedAt) },
];

export function define(command: Command, context: Context): void {
  const { terminal } = context;
  examples(command, ['servers', 'servers web-1:4242:9f3c01aa'])
    .argument('[id]', 'Show this server, with the tasks that it is running')
    .action(async (id: string | undefined) => {
      const servers = await (await context.inspector()).servers();
      // Its siblings all have a `list`, so people will type it.
      if (id === undefined || id === 'list') {
        return terminal.result({ servers }, () =>
          servers.length > 0 ? table(servers, COLUMNS, terminal.width) : ['No server is running.'],
        );
      }
      const server = servers.find((other) => other.id === id);
      if (!server) throw notFound(`No server '${id}' is running. See 'millrace servers'.`);
      terminal.result(server, () => describe(server));
    });
}

function queuesOf({ queues, strict }: ServerInfo): string {
  const names = Object.entries(queues).map(([name, weight]) => (weight === 1 ? name : `${name}=${weight}`));
  return `${names.join(',')}${strict ? ' (strict)' : ''}`;
}

function describe(server: ServerInfo): Line[] {
  return [
    ...fields({
      id: server.id,
      status: formatState(server.status),
      process: `${server.pid} on ${server.host}`,
      started: formatTime(server.startedAt),
      busy: `${server.active} of ${server.concurrency}`,
      queues: queuesOf(server),
      handles: server.handles.join(', '),
      aggregates: server.aggregates.join(', '),
    }),
    ...section('Running, the longest first', table(server.running, TASK_COLUMNS, Infinity)),
  ];
}
