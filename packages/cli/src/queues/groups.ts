import type { GroupInfo } from '@millrace/client';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { notFound } from '../invocation/exit.js';
import { examples } from '../invocation/flags.js';
import { acrossLists, type PageFlags, printPages, withPages } from '../invocation/pages.js';
import { formatError, formatRelative } from '../terminal/format.js';
import type { Column } from '../terminal/table.js';
import { chooseQueues, QUEUE } from './names.js';

const COLUMNS: Column<GroupInfo>[] = [
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'type', cell: ({ type }) => type },
  { title: 'group', cell: ({ group }) => group },
  { title: 'size', cell: ({ size }) => size },
  { title: 'oldest', cell: ({ oldestAt }) => formatRelative(oldestAt) },
  { title: 'due', cell: ({ dueAt }) => formatRelative(dueAt) },
  { title: 'failures', cell: ({ failures }) => failures },
  { title: 'error', cell: ({ error }) => formatError(error), elastic: true },
];

export function define(command: Command, context: Context): void {
  examples(command, ['groups list', 'groups flush notify user-42']);

  examples(withPages(command.command('list').option(...QUEUE)), ['groups list --queue mail'])
    .description('List the groups that are collecting tasks')
    .action(async (flags: PageFlags & { queue?: string }) => {
      const inspector = await context.inspector();
      const fetch = acrossLists(await chooseQueues(context, flags.queue), async (queue, page) => {
        const { groups, cursor } = await inspector.groups(queue, page);
        return { items: groups, cursor };
      });
      await printPages(context, flags, { name: 'groups', empty: 'No group is collecting.', columns: COLUMNS, fetch });
    });

  examples(command.command('flush <type> <group>').option(...QUEUE), ['groups flush notify user-42'])
    .description("Make a group's next batch due now")
    .action(async (type: string, group: string, flags: { queue?: string }) => {
      const inspector = await context.inspector();
      const queues: string[] = [];
      for (const queue of await chooseQueues(context, flags.queue)) {
        if (await inspector.flushGroup(queue, type, group)) queues.push(queue);
      }
      if (queues.length === 0) throw notFound(`No group '${group}' of '${type}' is collecting.`);
      context.terminal.result({ type, group, queues }, `The group '${group}' is due now.`);
    });
}
