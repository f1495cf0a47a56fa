import type { TaskFilter } from '@millrace/client';
import { PRIORITIES } from '@millrace/core/internal';
import type { Command } from 'commander';
import { usage } from '../invocation/exit.js';
import { given, oneOf, pairs } from '../invocation/flags.js';
import { pastInstant } from '../invocation/values.js';
import { QUEUE } from '../queues/names.js';

export interface FilterFlags extends Omit<TaskFilter, 'metadata' | 'searchPayloads'> {
  queue?: string;
  meta?: Record<string, string>;
}

export function withFilter(command: Command): Command {
  return command
    .optionsGroup('Choose tasks:')
    .option(...QUEUE)
    .option('-t, --type <type>', "A type, or a pattern such as 'report:*'")
    .option('--search <text>', 'Text in the id, type, key, group, metadata, last error or payload')
    .option('--error-group <id>', "An id from 'millrace dead errors'")
    .option('--key <key>', 'With this flow-control key')
    .option('--group <group>', 'In this group')
    .option('--priority <priority>', PRIORITIES.join(', '), oneOf(PRIORITIES))
    .option('--meta <name=value>', 'With this metadata. May be repeated', pairs)
    .option('--since <time>', 'From this time on, or from this long ago, such as 2h', pastInstant)
    .option('--until <time>', 'Before this time, or longer ago than this', pastInstant)
    .option(
      '--time-field <field>',
      'The time that those two mean: enqueuedAt, runAt or finishedAt. Default: finishedAt if there is one',
      oneOf(['enqueuedAt', 'runAt', 'finishedAt']),
    )
    .optionsGroup('Options:');
}

export function filterOf(flags: FilterFlags): TaskFilter {
  const { type, search, errorGroup, key, group, priority, meta, since, until, timeField } = flags;
  const filter = given({ type, search, errorGroup, key, group, priority, metadata: meta, since, until, timeField });
  // An unset shell variable must not turn "these tasks" into "all tasks".
  const empty = Object.entries(filter).find(([, value]) => value === '');
  if (empty) throw usage(`The filter '${empty[0]}' is empty. Give it a value, or leave it out.`);
  return filter;
}
