import type { QueueStats } from '@millrace/client';
import { nearest, wholeQueue } from '@millrace/core/internal';
import type { Context } from '../invocation/context.js';
import { notFound } from '../invocation/exit.js';

export const QUEUE = ['-q, --queue <queue>', 'Only this queue. Default: all'] as const;

/** The queue that was named, or else all. A mistyped name must not pass for an empty queue. */
export async function chooseQueues(context: Context, named: string | undefined): Promise<string[]> {
  const names = await (await context.inspector()).queues();
  if (named === undefined) return names;
  if (names.includes(wholeQueue(named))) return [named];
  const guess = nearest(named, names);
  const advice = guess ? `Did you mean '${guess}'?` : "See 'millrace queues list', and check --prefix.";
  throw notFound(`There is no queue '${named}'. ${advice}`);
}

export async function statsOf(context: Context, named: string | undefined): Promise<QueueStats[]> {
  const inspector = await context.inspector();
  if (named === undefined) return inspector.overview();
  await chooseQueues(context, named);
  return [await inspector.stats(named)];
}
