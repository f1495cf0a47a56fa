import { setTimeout as sleep } from 'node:timers/promises';
import type { QueueStats } from '@millrace/client';
import { hasCode, readDuration, STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { duration, examples } from '../invocation/flags.js';
import { formatDuration, formatInstant, formatRelative } from '../terminal/format.js';
import { type Column, table } from '../terminal/table.js';
import { type Line, type Span, styled } from '../terminal/text.js';
import { statsOf } from './names.js';

export const NO_QUEUES = 'There are no queues yet. If there should be, check --redis and --prefix.';
const ALWAYS_SHOWN = ['pending', 'active', 'retry', 'dead'];

export function define(command: Command, context: Context): void {
  examples(command, ['stats', 'stats mail --watch', "stats --json | jq '.queues[] | {queue, dead}'"])
    .argument('[queues...]', 'Default: all')
    .option('-w, --watch', 'Keep refreshing, with rates. With --json, prints one line each time')
    .option('--interval <duration>', 'How often to refresh', duration, '1s')
    .action(async (names: string[], flags: { watch?: boolean; interval: string }) => {
      const { terminal } = context;
      const read = async (): Promise<QueueStats[]> =>
        (await Promise.all((names.length > 0 ? names : [undefined]).map((name) => statsOf(context, name)))).flat();
      if (flags.watch) return watch(context, read, readDuration(flags.interval));
      const queues = await read();
      terminal.result({ queues }, () => draw(queues, terminal.width));
    });
}

export function statusOf({ paused, heldUntil }: QueueStats): Span | undefined {
  if (paused) return styled('yellow', 'paused');
  return heldUntil && styled('yellow', `held, resumes ${formatRelative(heldUntil)}`);
}

/** Once it has shown something, it outlasts an outage of Redis. */
async function watch(context: Context, read: () => Promise<QueueStats[]>, interval: number): Promise<void> {
  const { terminal, signal } = context;
  if (interval < 50 || interval > 86_400_000) throw usage('--interval must be from 50ms to 1d.');
  let earlier: QueueStats[] | undefined;
  while (!signal.aborted) {
    const heading = styled('dim', `${formatInstant(new Date())}, every ${formatDuration(interval)}`);
    try {
      const queues = await read();
      if (terminal.json) terminal.jsonLine({ queues });
      else terminal.frame([heading, ...draw(queues, terminal.width, earlier ?? [])]);
      earlier = queues;
    } catch (error) {
      if (!earlier || !hasCode(error, 'REDIS_UNAVAILABLE')) throw error;
      if (terminal.json) terminal.error(error.code, error.message);
      else terminal.frame([heading, styled('red', error.message)]);
    }
    await terminal.drained();
    await sleep(interval, undefined, { signal }).catch(() => {});
  }
}

function draw(queues: QueueStats[], width: number, earlier?: QueueStats[]): Line[] {
  if (queues.length === 0) return [NO_QUEUES];
  const before = new Map(earlier?.map((stats) => [stats.queue, stats]));
  const figure = (name: 'processed' | 'failed'): Column<QueueStats> => ({
    title: earlier ? `${name}/s` : name,
    cell({ queue, totals, at }) {
      if (!earlier) return totals[name];
      const last = before.get(queue);
      const elapsed = last ? at.getTime() - last.at.getTime() : 0;
      return last && elapsed > 0
        ? Math.round((Math.max(0, totals[name] - last.totals[name]) * 1000) / elapsed)
        : undefined;
    },
  });
  const counts = STATES.map((state) => ({
    title: state,
    cell: (stats: QueueStats) => stats[state],
    optional: !ALWAYS_SHOWN.includes(state),
  }));
  return table<QueueStats>(
    queues,
    [
      { title: 'queue', cell: ({ queue }) => queue },
      ...counts,
      { title: 'oldest', cell: (stats) => (stats.pending > 0 ? formatDuration(stats.oldestPendingAge) : '') },
      figure('processed'),
      figure('failed'),
      { title: 'status', cell: statusOf, optional: true },
    ],
    width,
  );
}
