import type { ErrorGroup } from '@millrace/client';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { examples, integer } from '../invocation/flags.js';
import { withPages } from '../invocation/pages.js';
import { QUEUE, statsOf } from '../queues/names.js';
import { formatRelative } from '../terminal/format.js';
import { type Column, table } from '../terminal/table.js';
import { defineAction } from './actions.js';
import { ORDER } from './command.js';
import { type ExportFlags, exportTasks, withExport } from './export.js';
import { type FilterFlags, filterOf, withFilter } from './filter.js';
import { type ListFlags, listTasks, showTask } from './find.js';

type QueueErrorGroup = ErrorGroup & { queue: string };

interface ErrorFlags extends FilterFlags {
  retrying?: boolean;
  scanLimit?: number;
}

const COLUMNS: Column<QueueErrorGroup>[] = [
  { title: 'error group', cell: ({ id }) => id },
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'tasks', cell: ({ count }) => count },
  { title: 'latest', cell: ({ lastAt }) => formatRelative(lastAt) },
  { title: 'example', cell: ({ example }) => example.id },
  { title: 'types', cell: ({ types }) => types.join(', '), elastic: true },
  { title: 'error', cell: ({ name, pattern }) => `${name}: ${pattern}`, elastic: true },
];

export function define(command: Command, context: Context): void {
  examples(command, ['dead errors', 'dead show order-42', "dead retry --type 'email:*'", 'dead export -o dead.jsonl']);

  examples(withFilter(command.command('errors')), ['dead errors', 'dead errors --retrying --queue mail'])
    .description('Group the dead letters by error, the most frequent first')
    .option('--retrying', 'Group the tasks that are waiting to retry instead')
    .option('--scan-limit <count>', 'Look at only about this many of the latest in each queue', integer(1))
    .action((flags: ErrorFlags) => printErrors(context, flags));

  examples(withPages(withFilter(command.command('list'))), ['dead list --since 1h', 'dead list --search timeout'])
    .description('List dead letters, the latest first')
    .option(...ORDER)
    .action((flags: ListFlags) => listTasks(context, { ...flags, state: ['dead'] }));

  examples(command.command('show <id>').option(...QUEUE), ['dead show order-42'])
    .description("Show a task's payload, attempts and stack")
    .action((id: string, flags: { queue?: string }) => showTask(context, id, flags.queue));

  const retry = command.command('retry').description('Run dead tasks again, with all their retries');
  examples(defineAction(retry, context, 'run', 'dead'), ['dead retry order-42', 'dead retry --queue mail --all']);

  const remove = command.command('delete').description('Remove dead tasks for good');
  examples(defineAction(remove, context, 'delete', 'dead'), ['dead delete order-42', 'dead delete --until 7d --yes']);

  examples(withExport(withFilter(command.command('export'))), [
    'dead export -o dead.jsonl',
    'enqueue --file dead.jsonl',
  ])
    .description("Write dead letters as JSON Lines, for 'millrace enqueue --file'")
    .action((flags: ExportFlags) => exportTasks(context, { ...flags, state: ['dead'] }));
}

async function printErrors(context: Context, flags: ErrorFlags): Promise<void> {
  const { terminal, signal } = context;
  const inspector = await context.inspector();
  const state = flags.retrying ? 'retry' : 'dead';
  const options = { ...filterOf(flags), state, scanLimit: flags.scanLimit, signal } as const;
  const queues = (await statsOf(context, flags.queue)).filter((stats) => stats[state] > 0);
  let groups: QueueErrorGroup[] = [];
  let complete = true;
  for (const [index, { queue }] of queues.entries()) {
    terminal.progress('Reading queues', index, queues.length);
    const found = await inspector.errorGroups(queue, options);
    groups = groups.concat(found.groups.map((group) => ({ queue, ...group })));
    complete &&= found.complete;
  }
  groups.sort((a, b) => b.count - a.count);
  terminal.result({ groups, complete }, () => table(groups, COLUMNS, terminal.width));
  if (terminal.json) return;
  const [largest] = groups;
  const retry = flags.retrying ? 'tasks run --state retry' : 'dead retry';
  if (!complete) terminal.note('Only the latest tasks were counted.');
  terminal.note(
    largest
      ? `To run a whole group again: millrace ${retry} -q ${largest.queue} --error-group ${largest.id}`
      : 'No task matches.',
  );
}
