import { MAX_BATCH_BYTES, type Settlement } from '@millrace/core/internal';
import type { QueueRule } from '../options.js';
import type { Lease } from './leases.js';

/** The part of a server that one queue has. The partitions of a queue have one share between them. */
export interface Share {
  readonly name: string;
  readonly rule: QueueRule;
  partitions: number;
  /** Slots that are running its tasks, or are set aside for them. */
  used: number;
}

/** An outcome on its way to Redis. */
export interface Unsettled extends Settlement {
  readonly lease: Lease;
}

/** Keeps one script short. */
export const MAX_PER_EXCHANGE = 256;

/** What a server knows and owes about one queue, or one partition of it. */
export class Lane {
  readonly queue: string;
  readonly share: Share;
  /** The last reply said that there may be more. */
  backlog = false;
  /** Work has been announced since the last fetch was sent. */
  hinted = true;
  /** The queue is no longer served. Its tasks are still settled. */
  retired = false;
  /** Why calls fail, while they do. A lane in trouble gets no slots. */
  trouble: Error | undefined = undefined;
  /** How many calls in a row Redis has answered with an error. */
  refusals = 0;
  /** Nothing is sent while this waits. */
  backoff: NodeJS.Timeout | undefined = undefined;
  /** Cancels the hint that comes when a limit on the queue lifts. */
  forgetReminder: (() => void) | undefined = undefined;
  /** How many tasks had ended when a fetch was last held down by `reserve`. */
  cappedAt = Infinity;
  /** Slots set aside for its next fetches. */
  allotted = 0;
  /** Its standing in the weighted round robin. */
  credit = 0;
  inFlight = 0;
  outcomes: Unsettled[] = [];

  constructor(queue: string, share: Share) {
    this.queue = queue;
    this.share = share;
  }

  /** Takes as many outcomes as fit in one call. */
  takeOutcomes(): Unsettled[] {
    let [count, bytes] = [0, 0];
    for (const { outcome } of this.outcomes) {
      if (outcome.kind === 'complete') bytes += outcome.result?.length ?? 0;
      else if ('error' in outcome) bytes += MAX_BATCH_BYTES / 128;
      if (count === MAX_PER_EXCHANGE || (count > 0 && bytes > MAX_BATCH_BYTES)) return this.outcomes.splice(0, count);
      count++;
    }
    const all = this.outcomes;
    this.outcomes = [];
    return all;
  }
}
