import type { Story } from '../ledger/ledger.js';
import { KEY_CONCURRENCY, QUEUE_CONCURRENCY, RATE } from '../load/tasks.js';
import { type Evidence, settledRuns } from './evidence.js';

/** Redis's clock counts whole milliseconds, and may drift a little from the monotonic one. */
const CLOCK_SLACK = 5;

export function* order({ ledger }: Evidence): Iterable<string> {
  for (const [key, stories] of ledger.byKey('ordered')) {
    if (mostAtOnce(stories) > 1) yield `Two tasks of the ordered key ${key} ran at once`;
    // A task whose enqueue failed has no promised place.
    const runs = stories
      .filter(({ answer }) => answer === 'confirmed')
      .flatMap((story) => settledRuns(story).map(({ startedAt }) => ({ startedAt, place: Number(story.item) })))
      .sort((a, b) => a.startedAt - b.startedAt);
    for (const [index, { place }] of runs.entries()) {
      const before = runs[index - 1]?.place ?? -1;
      if (place < before) yield `ordered/${key}/${place} ran after ${before}`;
    }
  }
}

export function* limits({ ledger }: Evidence): Iterable<string> {
  const limited = ledger.byKey('limited');
  for (const [key, stories] of limited) {
    const most = mostAtOnce(stories);
    if (most > KEY_CONCURRENCY) yield `${most} tasks of the key ${key} ran at once`;
  }
  const most = mostAtOnce([...limited.values()].flat());
  if (most > QUEUE_CONCURRENCY) yield `${most} tasks of the limited queue ran at once`;

  // A key's tasks are sent together, and no token is spent before that. A start may come late, but never early.
  for (const [key, stories] of ledger.byKey('metered')) {
    const sentAt = Math.min(...stories.map((story) => story.sentAt));
    const starts = stories.flatMap(({ runs }) => runs.map((run) => run.startedAt - sentAt)).sort((a, b) => a - b);
    const early = starts.findIndex((at, i) => at + CLOCK_SLACK < ((i + 1 - RATE.burst) * RATE.per) / RATE.limit);
    if (early >= 0) yield `${early + 1} tasks of the key ${key} started within ${Math.round(starts[early] ?? 0)} ms`;
  }
}

export function* delays({ ledger }: Evidence): Iterable<string> {
  for (const { name, key, sentAt, runs } of [...ledger.byKey('delayed').values()].flat()) {
    if (runs.some((run) => run.startedAt + CLOCK_SLACK < sentAt + Number(key))) yield `${name} ran before it was due`;
  }
}

function mostAtOnce(stories: readonly Story[]): number {
  const changes = stories.flatMap(settledRuns).flatMap((run) => [
    { at: run.startedAt, by: 1 },
    { at: run.endedAt, by: -1 },
  ]);
  let [running, most] = [0, 0];
  for (const { by } of changes.sort((a, b) => a.at - b.at || a.by - b.by)) {
    running += by;
    most = Math.max(most, running);
  }
  return most;
}
