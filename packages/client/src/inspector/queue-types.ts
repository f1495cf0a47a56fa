import type { Priority, RateLimit, TaskState } from '@millrace/core';
import type { BulkOptions } from './task-types.js';

/** Limits on a whole queue, over all servers. On a partitioned queue they hold for each partition. */
export interface QueueLimits {
  concurrency?: number;
  /** `per` is in milliseconds. */
  rateLimit?: { limit: number; per: number; burst: number }[];
  maxPending?: number;
}

/** `null` lifts a limit. One that is left out stays as it is. */
export interface LimitChanges {
  concurrency?: number | null;
  rateLimit?: RateLimit | readonly RateLimit[] | null;
  maxPending?: number | null;
}

/** A count for each state, and more. */
export interface QueueStats extends Record<TaskState, number> {
  queue: string;
  /** Such as `'orders#0'`. Empty for a queue that is not partitioned. */
  partitions: string[];
  paused: boolean;
  /** A handler has held the queue back until then. */
  heldUntil?: Date;
  /** The pending tasks of each priority. */
  priorities: Record<Priority, number>;
  /** The queue's waiting time: for how many milliseconds its oldest pending task has been ready. 0 with none. */
  oldestPendingAge: number;
  limits: QueueLimits;
  /** How many keys are busy, held or paused. */
  keys: number;
  /** Since the queue was made. `processed` counts attempts that succeeded or failed, and `failed` the latter. */
  totals: { processed: number; failed: number; died: number; trimmed: number };
  /** Redis's clock when this was read. */
  at: Date;
}

export interface HistoryOptions {
  /** Days are UTC. Default `'minute'`. */
  period?: 'minute' | 'day';
  /** How many periods, ending with the current one. Default 60 minutes or 30 days; at most 1,440 or 90. */
  count?: number;
}

/** The attempts that ended in one minute or day. */
export interface Throughput {
  start: Date;
  processed: number;
  failed: number;
}

export interface DeleteQueueOptions extends Pick<BulkOptions, 'onProgress' | 'signal'> {
  /** Deletes its tasks too. Without this, a queue that has any is refused. */
  force?: boolean;
}

/** A flow-control key that has tasks, or is held or paused. */
export interface KeyInfo {
  /** With its partition, if it has one. */
  queue: string;
  key: string;
  pending: number;
  active: number;
  paused: boolean;
  /** A rate limit or a handler holds it back until then. */
  heldUntil?: Date;
  /** The id of the ordered task that has started and not yet ended. */
  owner?: string;
  /** The id of the next task in line. */
  next?: string;
  /** The limits of that task, or else of a running one. */
  concurrency?: number;
  ordered: boolean;
  rateLimit?: QueueLimits['rateLimit'];
}

export interface KeyPage {
  /** In no particular order. A page may hold somewhat more or fewer than `limit`. */
  keys: KeyInfo[];
  cursor: string | null;
}
