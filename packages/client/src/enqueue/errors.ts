import { type ErrorCode, MillraceError } from '@millrace/core';
import { type Parcel, StorageError, show } from '@millrace/core/internal';
import type { TaskHandle } from '../results/handle.js';

/**
 * A valid task that Redis refused or did not confirm.
 *
 * @example
 * if (error instanceof EnqueueError && !error.maybeStored) await tryAgainLater();
 */
export class EnqueueError extends MillraceError {
  /** False if the task was not stored and never will be. If true, send it again only under an `id` of your own. */
  readonly maybeStored: boolean;

  constructor(code: ErrorCode, message: string, maybeStored: boolean, details?: { value?: unknown; cause?: unknown }) {
    super(code, message, details);
    this.name = 'EnqueueError';
    this.maybeStored = maybeStored;
  }
}

/** An `enqueueMany` that ended early. `maybeStored` is true if any task was stored or may have been. */
export class EnqueueManyError extends EnqueueError {
  /** What became of each task, in order. */
  declare readonly outcomes: readonly ('stored' | 'maybe-stored' | 'not-stored')[];
  /** The handle of each task that was stored or may have been. */
  declare readonly handles: readonly (TaskHandle | undefined)[];

  constructor(cause: Error, outcomes: EnqueueManyError['outcomes'], handles: EnqueueManyError['handles']) {
    const count = (outcome: string): number => outcomes.reduce((sum, own) => sum + Number(own === outcome), 0);
    const [stored, maybe] = [count('stored'), count('maybe-stored')];
    const tally = `Of ${outcomes.length} tasks, ${stored} were stored and ${maybe} more may have been: see 'outcomes'.`;
    const code = cause instanceof MillraceError ? cause.code : 'INVALID_PAYLOAD';
    super(code, `${tally} ${cause.message}`, stored + maybe > 0, { cause });
    this.name = 'EnqueueManyError';
    // Not enumerable, or a logger would print a million of each.
    Object.defineProperties(this, { outcomes: { value: outcomes }, handles: { value: handles } });
  }
}

/** Says what a failure means for the task. What the user's own code threw passes unchanged. */
export function explainFailure(error: unknown): unknown {
  if (!(error instanceof StorageError)) return error;
  const fate = error.mayHaveRun ? 'The task may have been stored.' : 'The task was not stored.';
  return new EnqueueError(error.code, `${error.message} ${fate}`, error.mayHaveRun, { cause: error.cause });
}

export function refusal(reason: 'busy' | 'full', { queue, label }: Parcel): EnqueueError {
  if (reason === 'busy') {
    const { key } = label.options;
    const message = `The key ${show(key)} has a pending or running task, and refuseIfBusy is set. Try again later.`;
    return new EnqueueError('KEY_BUSY', message, false, { value: key });
  }
  const message = `The queue ${show(queue)} is at its maxPending. Try again later, or give 'waitIfFull'.`;
  return new EnqueueError('QUEUE_FULL', message, false, { value: queue });
}

export function closed(): EnqueueError {
  return new EnqueueError('CLOSED', 'The client has been closed. The task was not stored.', false);
}
