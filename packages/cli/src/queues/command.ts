import type { HistoryOptions, QueueStats, RateLimit, Throughput } from '@millrace/client';
import { STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import { confirm, YES } from '../invocation/confirm.js';
import type { Context } from '../invocation/context.js';
import { Failure, usage } from '../invocation/exit.js';
import { examples, given, integer, oneOf, orNone } from '../invocation/flags.js';
import { rateLimits } from '../invocation/values.js';
import { formatCount, formatDuration, formatInstant, formatRates, plural } from '../terminal/format.js';
import { type Column, fields, section, table } from '../terminal/table.js';
import type { Line } from '../terminal/text.js';
import { defineKeys } from './keys.js';
import { chooseQueues, statsOf } from './names.js';
import { NO_QUEUES, statusOf } from './stats.js';

interface LimitFlags {
  concurrency?: { value: number | null };
  rate?: { value: RateLimit[] | null };
  maxPending?: { value: number | null };
  create?: boolean;
}

const CREATE = ['--create', 'Also if the queue has never had a task'] as const;
const BAR_WIDTH = 30;

const COLUMNS: Column<QueueStats>[] = [
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'status', cell: (stats) => statusOf(stats) ?? 'open' },
  { title: 'tasks', cell: countTasks },
  { title: 'keys', cell: ({ keys }) => keys, optional: true },
  { title: 'partitions', cell: ({ partitions }) => partitions.length, optional: true },
  { title: 'concurrency', cell: ({ limits }) => limits.concurrency, optional: true },
  { title: 'rate', cell: ({ limits }) => formatRates(limits.rateLimit), optional: true },
  { title: 'max pending', cell: ({ limits }) => limits.maxPending, optional: true },
];

export function define(command: Command, context: Context): void {
  const { terminal } = context;
  examples(command, ['queues list', 'queues pause mail', 'queues limit mail --rate 100/1m', 'queues keys mail']);

  examples(command.command('list'), ['queues list'])
    .description('List the queues, with their limits')
    .action(async () => {
      const queues = await statsOf(context, undefined);
      terminal.result({ queues }, () => (queues.length > 0 ? table(queues, COLUMNS, terminal.width) : [NO_QUEUES]));
    });

  examples(command.command('show <queue>'), ['queues show mail'])
    .description('Show all the figures of a queue')
    .action(async (queue: string) => {
      const [stats] = (await statsOf(context, queue)) as [QueueStats];
      terminal.result(stats, () => describe(stats));
    });

  examples(command.command('history <queue>'), ['queues history mail', 'queues history mail --period day --count 7'])
    .description('Show processed and failed attempts over time')
    .option('--period <period>', 'minute or day. Default: minute', oneOf(['minute', 'day']))
    .option('--count <count>', 'How many periods. Default: 60 minutes or 30 days', integer(1))
    .action(async (queue: string, flags: HistoryOptions) => {
      await chooseQueues(context, queue);
      const history = await (await context.inspector()).history(queue, flags);
      terminal.result({ history }, () => chart(history));
    });

  for (const [action, summary] of [
    ['pause', 'Stop tasks from starting. Running ones finish'],
    ['resume', 'Let tasks start again'],
  ] as const) {
    examples(command.command(`${action} <queue>`), [`queues ${action} mail`, `queues ${action} mail --key tenant-42`])
      .description(summary)
      .option('--key <key>', 'Only the tasks of this key')
      .option(...CREATE)
      .action(async (queue: string, { key, create }: { key?: string; create?: boolean }) => {
        if (!create) await chooseQueues(context, queue);
        const inspector = await context.inspector();
        await (key === undefined ? inspector[action](queue) : inspector[`${action}Key`](queue, key));
        const subject = key === undefined ? `the queue '${queue}'` : `the key '${key}' in '${queue}'`;
        const paused = action === 'pause';
        terminal.result({ queue, key, paused }, `${paused ? 'Paused' : 'Resumed'} ${subject}.`);
      });
  }

  examples(command.command('limit <queue>'), [
    'queues limit mail --rate 100/1m',
    'queues limit mail --concurrency none',
  ])
    .description("Set limits over all servers, at once. 'none' lifts one")
    .option('--concurrency <count>', 'The most tasks running at once', orNone(integer(1)))
    .option('--rate <rate>', 'The most starts in a time, such as 100/1m or 10/1s,500/1h', orNone(rateLimits))
    .option('--max-pending <count>', 'Refuse new tasks beyond this many', orNone(integer(1)))
    .option(...CREATE)
    .action(async (queue: string, { concurrency, rate, maxPending, create }: LimitFlags) => {
      const changes = given({ concurrency: concurrency?.value, rateLimit: rate?.value, maxPending: maxPending?.value });
      if (Object.keys(changes).length === 0) throw usage('Give --concurrency, --rate or --max-pending.');
      if (!create) await chooseQueues(context, queue);
      const inspector = await context.inspector();
      await inspector.setLimits(queue, changes);
      const stats = await inspector.stats(queue);
      terminal.result({ queue, limits: stats.limits }, () => table([stats], COLUMNS, terminal.width));
    });

  defineKeys(command.command('keys'), context);

  examples(command.command('delete <queue>'), ['queues delete old-mail', 'queues delete old-mail --force --yes'])
    .description('Remove a queue with its limits, figures and workflows')
    .option('--force', 'With its tasks')
    .option(...YES)
    .action(async (queue: string, { force = false, yes }: { force?: boolean; yes?: boolean }) => {
      const count = countTasks((await statsOf(context, queue))[0] as QueueStats);
      const tasks = plural(count, 'task');
      if (count > 0 && !force) throw new Failure('WRONG_STATE', `'${queue}' has ${tasks}. Add --force to delete them.`);
      if (!yes) await confirm(context, `Delete the queue '${queue}' and its ${tasks}`);
      await (await context.inspector()).deleteQueue(queue, {
        force,
        signal: context.signal,
        onProgress: ({ done, total }) => terminal.progress('Deleting', done, total),
      });
      terminal.result({ queue, deleted: true }, `Deleted the queue '${queue}'.`);
    });
}

function countTasks(stats: QueueStats): number {
  return STATES.reduce((sum, state) => sum + stats[state], 0);
}

function describe(stats: QueueStats): Line[] {
  const { limits, priorities, totals } = stats;
  const busy = Object.entries(priorities).filter(([, count]) => count > 0);
  return [
    ...fields({
      queue: stats.queue,
      status: statusOf(stats) ?? 'open',
      partitions: stats.partitions.join(', '),
      'oldest pending': stats.pending > 0 && formatDuration(stats.oldestPendingAge),
      priorities: busy.map(([priority, count]) => `${formatCount(count)} ${priority}`).join(', '),
      keys: stats.keys,
      concurrency: limits.concurrency,
      rate: formatRates(limits.rateLimit),
      'max pending': limits.maxPending,
    }),
    ...section('Now', fields(Object.fromEntries(STATES.map((state) => [state, stats[state]])))),
    ...section('Since it was made', fields(totals)),
  ];
}

function chart(history: Throughput[]): Line[] {
  const most = Math.max(1, ...history.map(({ processed }) => processed));
  const columns: Column<Throughput>[] = [
    { title: 'start', cell: ({ start }) => formatInstant(start) },
    { title: 'processed', cell: ({ processed }) => processed },
    { title: 'failed', cell: ({ failed }) => failed },
    { title: '', cell: ({ processed }) => '█'.repeat(Math.ceil((processed / most) * BAR_WIDTH)) },
  ];
  return table(history, columns, Infinity);
}
