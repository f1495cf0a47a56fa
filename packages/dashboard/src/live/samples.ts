import type { QueueStats } from '@millrace/client';

/** How far back the live charts reach. */
export const LIVE_WINDOW = 5 * 60_000;
/** Keeps the first message of a stream small. */
const MAX_CHARTED_QUEUES = 100;

/** Attempts that ended and attempts that failed, each per second, and the waiting time in milliseconds. */
export type Reading = [processed: number, failed: number, waiting: number];

/** What happened in the `span` milliseconds before `at`. */
export interface Sample {
  at: number;
  span: number;
  all: Reading;
  /** Those that did anything. */
  queues: [queue: string, ...Reading][];
}

export interface Moment {
  at: number;
  queues: QueueStats[];
}

export function sampleBetween(before: Moment, after: Moment): Sample {
  const span = after.at - before.at;
  const totals = new Map(before.queues.map((stats) => [stats.queue, stats.totals]));
  const all: Reading = [0, 0, 0];
  const queues: Sample['queues'] = [];
  for (const stats of after.queues) {
    // Totals start again when a queue is deleted.
    const rate = (name: 'processed' | 'failed'): number =>
      Math.round((Math.max(0, stats.totals[name] - (totals.get(stats.queue)?.[name] ?? 0)) * 1e5) / span) / 100;
    const reading: Reading = [rate('processed'), rate('failed'), stats.oldestPendingAge];
    all[0] += reading[0];
    all[1] += reading[1];
    all[2] = Math.max(all[2], reading[2]);
    if (reading.some(Boolean)) queues.push([stats.queue, ...reading]);
  }
  return { at: after.at, span, all, queues: queues.sort((a, b) => b[1] - a[1]).slice(0, MAX_CHARTED_QUEUES) };
}
