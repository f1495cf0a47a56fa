import type { TaskState } from '@millrace/client';
import { STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { examples, listOf, oneOf } from '../invocation/flags.js';
import { withPages } from '../invocation/pages.js';
import { QUEUE, statsOf } from '../queues/names.js';
import { defineAction } from './actions.js';
import { type ExportFlags, exportTasks, withExport } from './export.js';
import { filterOf, withFilter } from './filter.js';
import { type ListFlags, listTasks, showTask } from './find.js';
import { defineUpdates } from './update.js';

export const ORDER = [
  '--order <order>',
  'asc or desc. Default: next to run, or last to finish',
  oneOf(['asc', 'desc']),
] as const;

export function define(command: Command, context: Context): void {
  const choosing = (name: string): Command =>
    withFilter(command.command(name))
      .optionsGroup('Choose tasks:')
      .option('-s, --state <states>', `Any of: ${STATES.join(', ')}. Default: all`, listOf(oneOf(STATES)))
      .optionsGroup('Options:');
  examples(command, ['tasks list --search order-42', 'tasks show order-42', 'tasks run --state retry --all']);

  examples(withPages(choosing('list')), ['tasks list -q mail -s retry', "tasks list -t 'report:*' --since 2h --json"])
    .description('List tasks')
    .option(...ORDER)
    .action((flags: ListFlags) => listTasks(context, flags));

  examples(choosing('count'), ['tasks count --state pending --meta tenant=42'])
    .description('Count tasks')
    .action(async (flags: ListFlags) => {
      const inspector = await context.inspector();
      const filter = { ...filterOf(flags), signal: context.signal };
      let count = 0;
      for (const stats of await statsOf(context, flags.queue)) {
        for (const state of new Set<TaskState>(flags.state ?? STATES)) {
          if (stats[state] > 0) count += await inspector.count(stats.queue, state, filter);
        }
      }
      context.terminal.result({ count }, String(count));
    });

  examples(command.command('show <id>').option(...QUEUE), ['tasks show order-42', 'tasks show order-42 --json'])
    .description("Show a task's payload, result, attempts, error and log")
    .action((id: string, flags: { queue?: string }) => showTask(context, id, flags.queue));

  for (const [action, summary, example] of [
    ['run', 'Make tasks pending now, or run finished ones again', '--state retry --all'],
    ['cancel', 'Cancel tasks, also running ones', "--state scheduled --type 'report:*'"],
    ['kill', 'Move tasks to the dead letters', '--state retry --search ECONNREFUSED'],
    ['delete', 'Remove tasks for good', '--state completed --until 7d --yes'],
  ] as const) {
    const sub = defineAction(command.command(action).description(summary), context, action);
    examples(sub, [`tasks ${action} order-42 order-43`, `tasks ${action} ${example}`]);
  }

  defineUpdates(command, context);

  examples(withExport(choosing('export')), ['tasks export --queue mail --state pending -o mail.jsonl'])
    .description("Write tasks as JSON Lines, for 'millrace enqueue --file'")
    .action((flags: ExportFlags) => exportTasks(context, flags));
}
