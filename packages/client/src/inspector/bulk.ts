import type { TaskState } from '@millrace/core';
import { checkFunction, checkKeys, checkOneOf, STATES, type TaskAction } from '@millrace/core/internal';
import { FILTER_OPTIONS, isFinished, Matcher } from './filter.js';
import { checkSignal } from './paging.js';
import { mapInTurn, type Scope } from './scope.js';
import type { BulkOptions, BulkProgress } from './task-types.js';
import { checkReason } from './tasks.js';
import { matchingEntries, walk } from './walk.js';

const STATES_FOR: Record<TaskAction['kind'], TaskState[]> = {
  run: STATES.filter((state) => !['waiting', 'pending', 'active'].includes(state)),
  cancel: STATES.filter((state) => !isFinished(state)),
  delete: STATES.filter((state) => state !== 'active'),
  kill: STATES.filter((state) => state !== 'active' && !isFinished(state)),
};

/** Some matching tasks of one part. The ids are joined, which keeps a million of them in about 25 MB. */
interface Find {
  queue: string;
  /** When the search began, by the clock of the part's node. */
  foundAt: number;
  idLines: string;
  count: number;
}

/**
 * Finds the matching tasks, from the back of the state to its front. Newcomers arrive at the back, behind the search,
 * so it ends however fast they come. Within each part the result is in the state's own order.
 */
async function find(scope: Scope, queue: string, state: TaskState, options: BulkOptions): Promise<Find[]> {
  const matcher = new Matcher(options, state, scope.broker.serializer);
  const signal = checkSignal(options.signal);
  const parts = await scope.parts(queue);
  const readings = await mapInTurn(parts, (part) => scope.gauges.read(part));
  const total = readings.reduce((sum, { counts }) => sum + counts[state], 0);
  const finds: Find[] = [];
  let done = 0;
  for await (const stretch of walk(scope, { parts, state, order: 'desc', signal })) {
    const ids = (await matchingEntries(scope, stretch, matcher)).map(({ id }) => id).reverse();
    const foundAt = readings[parts.indexOf(stretch.queue)]?.now as number;
    if (ids.length > 0) finds.push({ queue: stretch.queue, foundAt, idLines: ids.join('\n'), count: ids.length });
    done = Math.min(total, done + stretch.entries.length);
    options.onProgress?.({ phase: 'finding', done, total, changed: 0 });
  }
  return finds.reverse();
}

export async function countTasks(scope: Scope, queue: string, state: TaskState, options: BulkOptions): Promise<number> {
  checkOneOf('state', state, STATES);
  checkKeys('the filter', options, [...FILTER_OPTIONS, 'signal']);
  if (!new Matcher(options, state, scope.broker.serializer).matchesAll) {
    return (await find(scope, queue, state, options)).reduce((sum, { count }) => sum + count, 0);
  }
  const readings = await mapInTurn(await scope.parts(queue), (part) => scope.gauges.read(part));
  return readings.reduce((sum, { counts }) => sum + counts[state], 0);
}

export async function changeAll(
  scope: Scope,
  queue: string,
  state: TaskState,
  kind: TaskAction['kind'],
  options: BulkOptions & { reason?: string },
): Promise<number> {
  checkOneOf(`The state for ${kind}All`, state, STATES_FOR[kind]);
  const known = [
    ...FILTER_OPTIONS,
    'onProgress',
    'signal',
    ...(kind === 'cancel' || kind === 'kill' ? ['reason'] : []),
  ];
  const { onProgress, signal, reason } = checkKeys(`the options of ${kind}All`, options, known);
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  const action = { kind, reason: checkReason(reason) };

  const finds = await find(scope, queue, state, options);
  const total = finds.reduce((sum, { count }) => sum + count, 0);
  const progress: BulkProgress = { phase: 'changing', done: 0, total, changed: 0 };
  for (const { queue, foundAt, idLines } of finds) {
    signal?.throwIfAborted();
    for await (const batch of scope.editor.actOnMany({ queue, state, foundAt, ids: idLines.split('\n') }, action)) {
      progress.done += batch.done;
      progress.changed += batch.changed;
      onProgress?.({ ...progress });
      if (progress.done < total) signal?.throwIfAborted();
    }
  }
  return progress.changed;
}
