import type { TaskInfo, TaskState } from '@millrace/core';
import { checkKeys, checkOneOf, describeTask, STATES } from '@millrace/core/internal';
import { FILTER_OPTIONS, isFinished, Matcher } from './filter.js';
import { checkLimit, checkSignal, PAGE_OPTIONS, readCursor, writeCursor } from './paging.js';
import type { Scope } from './scope.js';
import type { ListOptions, TaskPage } from './task-types.js';
import { checkScanLimit, matchingEntries, type Place, walk } from './walk.js';

const LIST_OPTIONS = [...FILTER_OPTIONS, ...PAGE_OPTIONS, 'order', 'scanLimit', 'signal'];

export async function listTasks(
  scope: Scope,
  queue: string,
  state: TaskState,
  options: ListOptions,
): Promise<TaskPage> {
  checkOneOf('state', state, STATES);
  const limit = checkLimit(checkKeys('the list options', options, LIST_OPTIONS).limit);
  const order = checkOneOf('order', options.order ?? (isFinished(state) ? 'desc' : 'asc'), ['asc', 'desc'] as const);
  const { serializer } = scope.broker;
  const matcher = new Matcher(options, state, serializer);
  const [listName, signal] = [`${state} ${order}`, checkSignal(options.signal)];
  let place = readPlace(options.cursor, listName);
  let toScan = checkScanLimit(options.scanLimit);

  const tasks: TaskInfo[] = [];
  const page = (): TaskPage => ({ tasks, cursor: place ? writePlace(place, listName) : null });
  // One more than the page holds, so that the last page can say that it is the last.
  const firstBatch = Math.min(limit + 1, toScan);
  const route = { parts: await scope.parts(queue), state, order, after: place, firstBatch, signal };
  for await (const stretch of walk(scope, route)) {
    const matches = await matchingEntries(scope, stretch, matcher);
    while (matches.length > 0) {
      if (tasks.length === limit) return page();
      const taken = matches.splice(0, limit - tasks.length);
      const ids = taken.map(({ id }) => id);
      const snapshots = await scope.browser.peek(stretch.queue, state, ids);
      tasks.push(...(await Promise.all(snapshots.map((snapshot) => describeTask(snapshot, serializer)))));
      place = { queue: stretch.queue, position: taken.at(-1) ?? stretch.position };
    }
    place = stretch;
    toScan -= stretch.entries.length;
    // Looking for one more match could mean reading the whole state.
    const searchedEnough = tasks.length === limit && !matcher.matchesAll && stretch.entries.length >= 1000;
    if (toScan <= 0 || searchedEnough) return page();
  }
  return { tasks, cursor: null };
}

function writePlace({ queue, position }: Place, listName: string): string {
  return writeCursor([listName, queue, String(position.lane), position.mark, position.id]);
}

function readPlace(cursor: ListOptions['cursor'], listName: string): Place | undefined {
  const fields = readCursor(cursor, [new RegExp(`^${listName}$`), /./, /^([1-9]|10)$/, /^-?\d{1,20}(\.\d+)?$/, /./s]);
  if (!fields) return undefined;
  const [, queue = '', lane, mark = '', id = ''] = fields;
  return { queue, position: { lane: Number(lane), mark, id } };
}
