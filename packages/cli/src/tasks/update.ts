import type { Backoff, Priority, TaskChanges, When } from '@millrace/client';
import { PRIORITIES } from '@millrace/core/internal';
import { type Command, Option } from 'commander';
import { parseJsonArgument } from '../input/json-value.js';
import type { Context } from '../invocation/context.js';
import { Failure, usage } from '../invocation/exit.js';
import { duration, examples, given, integer, oneOf, orNone, pairs } from '../invocation/flags.js';
import { backoff, deadline, instant } from '../invocation/values.js';
import { chooseQueues, QUEUE } from '../queues/names.js';
import { findTask } from './find.js';
import { KEY_ADVICE } from './view.js';

interface UpdateFlags extends When {
  queue?: string;
  payload?: string;
  meta?: Record<string, string>;
  priority?: Priority;
  maxRetries?: { value: number | null };
  backoff?: { value: string | Backoff | null };
  timeout?: { value: string | null };
  deadline?: { value: string | Date | null };
  retention?: { value: string | null };
}

export function withTime(command: Command): Command {
  return command
    .option('--delay <duration>', 'Run it after this long', duration)
    .addOption(new Option('--run-at <time>', 'Run it at this time').argParser(instant).conflicts('delay'));
}

export function defineUpdates(command: Command, context: Context): void {
  const { terminal } = context;

  const update = withTime(command.command('update <id>').option(...QUEUE));
  examples(update, [`tasks update order-42 --priority high --payload '{"to":"ann@example.com"}'`])
    .description("Change a task's payload or options. 'none' restores a default")
    .option('--payload <json>', 'A new payload')
    .option('--meta <name=value>', 'Set this metadata, and keep the rest. May be repeated', pairs)
    .option('--priority <priority>', PRIORITIES.join(', '), oneOf(PRIORITIES))
    .option('--max-retries <count>', 'Runs after the first', orNone(integer(0)))
    .option('--backoff <backoff>', 'A duration, or such as exponential:2s:1h', orNone(backoff))
    .option('--timeout <duration>', 'For one attempt', orNone(duration))
    .option('--deadline <time>', 'For the task as a whole: a time or a duration', orNone(deadline))
    .option('--retention <duration>', 'How long to keep it once completed', orNone(duration))
    .action(async (id: string, { queue, payload, meta, priority, delay, runAt, ...nullable }: UpdateFlags) => {
      const changes: TaskChanges = {
        ...given({ priority, delay, runAt }),
        ...(payload !== undefined && { payload: parseJsonArgument('--payload', payload) }),
        ...Object.fromEntries(Object.entries(nullable).map(([name, { value }]) => [name, value])),
      };
      if (!meta && Object.keys(changes).length === 0) throw usage('Give something to change, such as --priority high.');
      const task = await findTask(context, id, await chooseQueues(context, queue));
      if (payload !== undefined && task.unreadable?.code === 'MISSING_KEY') {
        throw new Failure('MISSING_KEY', `The task is encrypted, and its new payload must be too. ${KEY_ADVICE}`);
      }
      if (meta) changes.metadata = { ...task.metadata, ...meta };
      await (await context.inspector()).update(task.queue, id, changes);
      terminal.result({ changed: 1 }, `Updated the task '${id}'.`);
    });

  examples(withTime(command.command('reschedule <id>').option(...QUEUE)), ['tasks reschedule order-42 --delay 1h'])
    .description('Run a task at another time, also one that has finished')
    .action(async (id: string, { queue, ...when }: When & { queue?: string }) => {
      if (Object.keys(when).length === 0) throw usage('Give --delay or --run-at.');
      const task = await findTask(context, id, await chooseQueues(context, queue));
      await (await context.inspector()).reschedule(task.queue, id, when);
      terminal.result({ changed: 1 }, `Rescheduled the task '${id}'.`);
    });
}
