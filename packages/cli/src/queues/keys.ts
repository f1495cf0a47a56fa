import type { KeyInfo } from '@millrace/client';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { notFound } from '../invocation/exit.js';
import { examples } from '../invocation/flags.js';
import { type PageFlags, printPages, withPages } from '../invocation/pages.js';
import { formatRates, formatRelative, formatState } from '../terminal/format.js';
import { type Column, table } from '../terminal/table.js';
import { chooseQueues } from './names.js';

const COLUMNS: Column<KeyInfo>[] = [
  { title: 'key', cell: ({ key }) => key },
  { title: 'pending', cell: ({ pending }) => pending },
  { title: 'active', cell: ({ active }) => active },
  { title: 'concurrency', cell: (key) => (key.ordered ? 'ordered' : key.concurrency), optional: true },
  { title: 'rate', cell: ({ rateLimit }) => formatRates(rateLimit), optional: true },
  {
    title: 'status',
    cell: ({ paused, heldUntil }) =>
      paused ? formatState('paused') : heldUntil && `resumes ${formatRelative(heldUntil)}`,
  },
  { title: 'waits for', cell: ({ owner }) => owner, optional: true },
  { title: 'next', cell: ({ next }) => next },
];

export function defineKeys(command: Command, context: Context): void {
  const { terminal } = context;
  examples(withPages(command), ['queues keys mail', 'queues keys mail tenant-42'])
    .description('List the flow-control keys that are busy, held or paused, or show one')
    .argument('<queue>')
    .argument('[key]')
    .action(async (queue: string, key: string | undefined, flags: PageFlags) => {
      await chooseQueues(context, queue);
      const inspector = await context.inspector();
      if (key !== undefined) {
        const info = await inspector.key(queue, key);
        if (!info) throw notFound(`The key '${key}' has no tasks in '${queue}', and is not held or paused.`);
        return terminal.result(info, () => table([info], COLUMNS, terminal.width));
      }
      await printPages(context, flags, {
        name: 'keys',
        empty: 'No key is busy, held or paused.',
        columns: COLUMNS,
        fetch: (page) => inspector.keys(queue, page).then(({ keys, cursor }) => ({ items: keys, cursor })),
      });
    });
}
