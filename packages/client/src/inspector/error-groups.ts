import { checkKeys, checkOneOf, type Skim } from '@millrace/core/internal';
import { errorGroupId, errorPattern } from './error-pattern.js';
import { FILTER_OPTIONS, Matcher } from './filter.js';
import { checkSignal } from './paging.js';
import type { Scope } from './scope.js';
import type { ErrorGroup, ErrorGroupOptions, ErrorGroups } from './task-types.js';
import { checkScanLimit, skimMatches, walk } from './walk.js';

const MAX_TYPES = 20;

export async function groupErrors(scope: Scope, queue: string, options: ErrorGroupOptions): Promise<ErrorGroups> {
  checkKeys('the options of errorGroups', options, [...FILTER_OPTIONS, 'state', 'scanLimit', 'signal']);
  const state = checkOneOf('state', options.state ?? 'dead', ['dead', 'retry'] as const);
  const matcher = new Matcher(options, state, scope.broker.serializer);
  const signal = checkSignal(options.signal);
  let toScan = checkScanLimit(options.scanLimit);

  const groups = new Map<string, ErrorGroup>();
  const result = (complete: boolean): ErrorGroups => ({
    groups: [...groups.values()].sort((a, b) => b.count - a.count),
    complete,
  });
  const parts = await scope.parts(queue);
  for await (const stretch of walk(scope, { parts, state, order: 'desc', firstBatch: toScan, signal })) {
    if (toScan <= 0) return result(false);
    toScan -= stretch.entries.length;
    for await (const tasks of skimMatches(scope, stretch, matcher, { ...matcher.depth, details: true })) {
      for (const task of tasks) addToGroup(groups, stretch.queue, task);
    }
  }
  return result(true);
}

function addToGroup(groups: Map<string, ErrorGroup>, queue: string, task: Skim): void {
  const [id, type] = [errorGroupId(task.error), task.record?.options.type];
  const at = new Date(task.finishedAt ?? task.record?.readyAt ?? 0);
  const error = task.error ?? { name: '', message: '' };
  const example = { queue, id: task.id, error };
  let group = groups.get(id);
  if (!group) {
    group = {
      id,
      name: error.name,
      pattern: errorPattern(error),
      count: 0,
      types: [],
      firstAt: at,
      lastAt: at,
      example,
    };
    groups.set(id, group);
  }
  group.count++;
  if (at < group.firstAt) group.firstAt = at;
  if (at > group.lastAt) [group.lastAt, group.example] = [at, example];
  if (type && group.types.length < MAX_TYPES && !group.types.includes(type)) group.types.push(type);
}
