import { type Duration, MillraceError } from '@millrace/core';
import { checkKeys, type Outcome, parseDuration } from '@millrace/core/internal';

/**
 * Sends the task to the dead letters at once, whatever retries it has left.
 *
 * @example
 * if (!account) throw new NonRetryableError('The account no longer exists');
 */
export class NonRetryableError extends MillraceError {
  constructor(message: string = 'The task cannot succeed.', options: { cause?: unknown } = {}) {
    super('NON_RETRYABLE', message, { cause: options.cause });
    this.name = 'NonRetryableError';
  }
}

/**
 * Fails the attempt and sets the wait before the next, in place of the backoff. It uses a retry.
 *
 * @example
 * throw new RetryLaterError('The bank is closed', { delay: '8h' });
 */
export class RetryLaterError extends MillraceError {
  /** In milliseconds. */
  readonly delay: number;

  constructor(message: string, options: { delay: Duration; cause?: unknown }) {
    super('RETRY_LATER', message, { cause: checkKeys('the options', options, ['delay', 'cause']).cause });
    this.name = 'RetryLaterError';
    this.delay = parseDuration('delay', options.delay);
  }
}

/** Unwinds a handler whose task is to go back without using a retry. */
export class Interruption extends MillraceError {
  readonly outcome: Outcome;

  constructor(outcome: Outcome) {
    super('SNOOZED', 'The task will run again later. This is no failure: let it pass out of the handler.');
    this.outcome = outcome;
  }
}
