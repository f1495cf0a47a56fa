import type { QueueStats, TaskInfo, TaskState } from '@millrace/client';
import { STATES } from '@millrace/core/internal';
import type { Context } from '../invocation/context.js';
import { notFound, usage } from '../invocation/exit.js';
import { acrossLists, type Listing, type PageFlags, printPages } from '../invocation/pages.js';
import { chooseQueues, statsOf } from '../queues/names.js';
import { type FilterFlags, filterOf } from './filter.js';
import { describeTask, portable, TASK_COLUMNS } from './view.js';

export interface ListFlags extends FilterFlags, PageFlags {
  state?: readonly TaskState[];
  order?: 'asc' | 'desc';
}

/** People have an id from a log, and seldom its queue. */
export async function findTask(context: Context, id: string, queues: readonly string[]): Promise<TaskInfo> {
  const inspector = await context.inspector();
  const found = (await Promise.all(queues.map((queue) => inspector.get(queue, id)))).filter((task) => task !== null);
  const [task, other] = found;
  if (!task) throw notFound(`There is no task '${id}'. One that has completed is kept only if it has a retention.`);
  if (other) throw usage(`'${id}' is a task in ${found.map(({ queue }) => queue).join(' and ')}. Choose with --queue.`);
  return task;
}

export async function showTask(context: Context, id: string, queue: string | undefined): Promise<void> {
  const task = await findTask(context, id, await chooseQueues(context, queue));
  context.terminal.result(portable(task), () => describeTask(task, context.terminal.width));
}

/** Pages through the matching tasks of some queues, state by state. */
export async function taskPages(
  context: Context,
  queues: readonly QueueStats[],
  flags: ListFlags,
): Promise<Listing<TaskInfo>['fetch']> {
  const inspector = await context.inspector();
  const states = new Set(flags.state ?? STATES);
  const options = { ...filterOf(flags), order: flags.order, signal: context.signal };
  const lists = new Map(
    queues.flatMap((stats) => [...states].map((state) => [`${stats.queue} ${state}`, { stats, state }])),
  );
  // Empty lists are named only for a cursor, which may point into one that has emptied since.
  const names = [...lists].filter(([, { stats, state }]) => flags.cursor || stats[state] > 0).map(([name]) => name);
  return acrossLists(names, async (name, page) => {
    const { stats, state } = lists.get(name) as { stats: QueueStats; state: TaskState };
    const { tasks, cursor } = await inspector.list(stats.queue, state, { ...options, ...page });
    return { items: tasks, cursor };
  });
}

export async function listTasks(context: Context, flags: ListFlags): Promise<void> {
  const implied = [flags.queue !== undefined && 'queue', flags.state?.length === 1 && 'state'];
  await printPages(context, flags, {
    name: 'tasks',
    empty: 'No task matches.',
    columns: TASK_COLUMNS.filter(({ title }) => !implied.includes(title)),
    fetch: await taskPages(context, await statsOf(context, flags.queue), flags),
    toJson: portable,
  });
}
