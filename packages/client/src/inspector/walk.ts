import type { TaskState } from '@millrace/core';
import { checkInteger, type Position, type Skim } from '@millrace/core/internal';
import type { Matcher } from './filter.js';
import { partsFrom } from './paging.js';
import type { Scope } from './scope.js';

const BATCH = 1000;

export interface Place {
  queue: string;
  position: Position;
}

export interface Route {
  parts: string[];
  state: TaskState;
  order: 'asc' | 'desc';
  after?: Place | undefined;
  /** The size of the first batch. Later ones grow, so that a short page is cheap and a long search quick. */
  firstBatch?: number;
  signal: AbortSignal | undefined;
}

/** The next tasks of one part, and the place to go on from. */
export interface Stretch extends Place {
  entries: Position[];
}

export function checkScanLimit(scanLimit: number | undefined): number {
  return scanLimit === undefined ? Infinity : checkInteger('scanLimit', scanLimit, 1);
}

/** Goes through the tasks of a state in batches, part by part. */
export async function* walk(scope: Scope, route: Route): AsyncGenerator<Stretch> {
  const { state, order, signal } = route;
  let count = Math.min(route.firstBatch ?? BATCH, BATCH);
  for (const queue of partsFrom(route.parts, route.after?.queue)) {
    let after = queue === route.after?.queue ? route.after.position : undefined;
    for (;;) {
      signal?.throwIfAborted();
      const batch = await scope.browser.scan(queue, state, { order, after, count });
      if (!batch) break;
      after = batch.last;
      count = Math.min(count * 4, BATCH);
      yield { queue, position: after, entries: batch.entries };
    }
  }
}

/** The tasks of a stretch that match, in batches. */
export async function* skimMatches(
  scope: Scope,
  { queue, entries }: Stretch,
  matcher: Matcher,
  depth: Matcher['depth'] = matcher.depth,
): AsyncGenerator<Skim[]> {
  const ids = entries.map(({ id }) => id);
  for await (const tasks of scope.browser.skim(queue, ids, depth)) yield await matcher.select(tasks);
}

export async function matchingEntries(scope: Scope, stretch: Stretch, matcher: Matcher): Promise<Position[]> {
  if (matcher.matchesAll) return stretch.entries;
  const matched = new Set<string>();
  for await (const tasks of skimMatches(scope, stretch, matcher)) for (const { id } of tasks) matched.add(id);
  return stretch.entries.filter(({ id }) => matched.has(id));
}
