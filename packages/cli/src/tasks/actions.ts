import type { BulkOptions, Inspector, TaskInfo, TaskState } from '@millrace/client';
import { STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import { confirm, YES } from '../invocation/confirm.js';
import type { Context } from '../invocation/context.js';
import { Failure, isExpected, usage } from '../invocation/exit.js';
import { given, oneOf } from '../invocation/flags.js';
import { chooseQueues, statsOf } from '../queues/names.js';
import { plural } from '../terminal/format.js';
import { type FilterFlags, filterOf, withFilter } from './filter.js';
import { findTask } from './find.js';

export type Action = 'run' | 'cancel' | 'kill' | 'delete';

interface ActionFlags extends FilterFlags {
  state?: TaskState;
  all?: boolean;
  reason?: string;
  dryRun?: boolean;
  yes?: boolean;
}

const FINISHED: TaskState[] = ['completed', 'dead', 'cancelled'];

const ACTIONS: Record<Action, { verb: string; doing: string; done: string; notIn: TaskState[] }> = {
  run: { verb: 'Run', doing: 'Releasing', done: 'Released', notIn: ['waiting', 'pending', 'active'] },
  cancel: { verb: 'Cancel', doing: 'Cancelling', done: 'Cancelled', notIn: FINISHED },
  kill: { verb: 'Kill', doing: 'Killing', done: 'Killed', notIn: ['active', ...FINISHED] },
  delete: { verb: 'Delete', doing: 'Deleting', done: 'Deleted', notIn: ['active'] },
};
const RETRY = { ...ACTIONS.run, verb: 'Retry', doing: 'Retrying', done: 'Retried' };

/** Gives a command its ids or filter. With `only`, it touches no task in another state. */
export function defineAction(command: Command, context: Context, action: Action, only?: TaskState): Command {
  withFilter(command.argument('[ids...]', 'Without ids, give a filter or --all')).optionsGroup('Choose tasks:');
  const states = STATES.filter((state) => !ACTIONS[action].notIn.includes(state));
  if (!only) command.option('-s, --state <state>', states.join(', '), oneOf(states));
  command.option('--all', 'Every task in the state').optionsGroup('Options:');
  if (action === 'cancel' || action === 'kill') command.option('--reason <text>', 'Kept with the task');
  return command
    .option('--dry-run', 'Only count the tasks')
    .option(...YES)
    .action((ids: string[], flags: ActionFlags) => {
      const chosen = { ...flags, state: only ?? flags.state };
      return ids.length > 0 ? changeEach(context, action, ids, chosen) : changeMany(context, action, chosen);
    });
}

function wordsFor(action: Action, state: TaskState | undefined): (typeof ACTIONS)[Action] {
  return action === 'run' && state === 'dead' ? RETRY : ACTIONS[action];
}

async function changeEach(context: Context, action: Action, ids: string[], flags: ActionFlags): Promise<void> {
  if (flags.all || Object.keys(filterOf(flags)).length > 0) throw usage('Give ids or a filter, not both.');
  const inspector = await context.inspector();
  const queues = await chooseQueues(context, flags.queue);
  let changed = 0;
  try {
    for (const id of new Set(ids)) {
      context.signal.throwIfAborted();
      try {
        await changeOne(inspector, action, await findTask(context, id, queues), flags);
        changed++;
      } catch (error) {
        if (!isExpected(error) || error.code === 'REDIS_UNAVAILABLE') throw error;
        context.fail(error.code, error.message);
      }
    }
  } finally {
    report(context, action, flags, changed);
  }
}

async function changeOne(inspector: Inspector, action: Action, task: TaskInfo, flags: ActionFlags): Promise<void> {
  const { queue, id, state } = task;
  const refusal = (why: string): Failure => new Failure('WRONG_STATE', `The task '${id}' ${why}.`);
  if (flags.state && state !== flags.state) throw refusal(`is ${state}, not ${flags.state}`);
  // A pending task is where `run` would put it.
  if (ACTIONS[action].notIn.includes(state) && state !== 'pending') throw refusal(`is ${state}, so it was left alone`);
  if (flags.dryRun) return;
  if ((await inspector[action](queue, id, flags.reason)) === false) throw refusal('has just ended');
}

async function changeMany(context: Context, action: Action, flags: ActionFlags): Promise<void> {
  const { terminal, signal } = context;
  const { state, reason } = flags;
  const filter = filterOf(flags);
  if (!state) throw usage('Give the ids of tasks, or --state with a filter or --all.');
  if (!flags.all && Object.keys(filter).length === 0) throw usage('Give ids, a filter such as --type, or --all.');
  const inspector = await context.inspector();
  const all = await statsOf(context, flags.queue);
  let queues = all.filter((stats) => stats[state] > 0);
  const { verb, doing } = wordsFor(action, state);

  // Running what has failed loses nothing, and is what someone on call is in a hurry to do.
  const harmless = action === 'run' && (state === 'dead' || state === 'retry');
  if (flags.dryRun || !(flags.yes || harmless)) {
    const counts = await Promise.all(queues.map(({ queue }) => inspector.count(queue, state, { ...filter, signal })));
    const total = counts.reduce((sum, count) => sum + count, 0);
    if (flags.dryRun || total === 0) return report(context, action, flags, total);
    queues = queues.filter((_, index) => counts[index]);
    await confirm(
      context,
      `${verb} ${plural(total, `${state} task`)} in ${queues.map(({ queue }) => queue).join(', ')}`,
    );
  }

  let changed = 0;
  try {
    for (const { queue, at } of queues) {
      const before = changed;
      const onProgress: BulkOptions['onProgress'] = (progress) => {
        changed = before + progress.changed;
        terminal.progress(
          `${progress.phase === 'finding' ? 'Searching' : doing} ${queue}`,
          progress.done,
          progress.total,
        );
      };
      // What arrived while the question was on the screen is not what the user agreed to.
      const asked = !(flags.yes || harmless || filter.timeField || filter.until);
      const until = asked ? at.getTime() + 1 : filter.until;
      const options = given({ ...filter, until, reason, signal, onProgress });
      changed = before + (await inspector[`${action}All`](queue, state, options));
    }
  } finally {
    report(context, action, flags, changed);
  }
}

function report({ terminal }: Context, action: Action, { state, dryRun }: ActionFlags, count: number): void {
  const { verb, done } = wordsFor(action, state);
  const tasks = plural(count, state ? `${state} task` : 'task');
  if (dryRun) terminal.result({ matched: count, changed: 0 }, `Would ${verb.toLowerCase()} ${tasks}.`);
  else terminal.result({ changed: count }, `${done} ${tasks}${done === 'Released' ? ' to run now' : ''}.`);
}
