import { MillraceError } from '@millrace/core';
import {
  backoffDelay,
  DEFAULT_MAX_RETRIES,
  hasCode,
  type Outcome,
  parseDuration,
  type StoredOptions,
  toErrorInfo,
} from '@millrace/core/internal';
import { Interruption, NonRetryableError, RetryLaterError } from '../handlers/errors.js';
import type { Host } from '../host.js';
import type { Run } from './run.js';

export const RELEASE: Outcome = { kind: 'release' };

/** The options of a task whose end nobody waits for, and that holds nothing but perhaps a key. */
const PLAIN_OPTIONS = new Set([
  ...['type', 'priority', 'maxRetries', 'backoff', 'timeout', 'deadline', 'group', 'cost'],
  ...['key', 'concurrency', 'ordered', 'rateLimit', 'exclusive'],
]);
const NEWER_FORMAT_DELAY = 60_000;

/** Whether a task's result has to be stored. Any option that is not listed above, also of a later release, says so. */
export function isAwaited(options: StoredOptions): boolean {
  for (const name in options) if (!PLAIN_OPTIONS.has(name)) return true;
  return false;
}

export function deadOutcome(error: unknown): Outcome {
  return { kind: 'dead', error: toErrorInfo(error) };
}

/** A record from a newer release waits for a server that can read it. Any other that cannot be read is dead. */
export function unreadableOutcome(error: unknown): Outcome {
  return hasCode(error, 'NEWER_FORMAT') ? { kind: 'snooze', delay: NEWER_FORMAT_DELAY } : deadOutcome(error);
}

/** No retry changes a stored payload. A missing key, or a key service that is down, is another matter. */
export function undecodableOutcome(host: Host, run: Run, error: unknown): Outcome {
  const hopeless = hasCode(error, 'INVALID_PAYLOAD') || hasCode(error, 'CORRUPT_RECORD') || hasCode(error, 'TAMPERED');
  return hopeless ? deadOutcome(error) : failedOutcome(host, run, error);
}

export function abortedOutcome(host: Host, run: Run, reason: MillraceError): Outcome {
  if (reason.code === 'TIMEOUT') return failedOutcome(host, run, reason);
  // Redis turns the release of a cancelled task into its end, and refuses that of a lost one.
  return reason.code === 'DEADLINE_EXCEEDED' ? deadOutcome(reason) : RELEASE;
}

export function failedOutcome(host: Host, run: Run, error: unknown): Outcome {
  if (isA(error, Interruption)) return error.outcome;
  const { failures, options, deadline } = run.record;
  if (isA(error, NonRetryableError) || failures >= (options.maxRetries ?? DEFAULT_MAX_RETRIES))
    return deadOutcome(error);
  const delay = isA(error, RetryLaterError) ? error.delay : delayAfter(host, run, error);
  if (deadline !== undefined && run.now() + delay >= deadline) return deadOutcome(deadlineExceeded(error));
  return { kind: 'retry', error: toErrorInfo(error), delay };
}

export function deadlineExceeded(lastError?: unknown): MillraceError {
  const message =
    lastError === undefined
      ? 'The task has passed its deadline.'
      : `The task's next retry would be past its deadline. The last attempt failed: ${toErrorInfo(lastError).message}`;
  return new MillraceError('DEADLINE_EXCEEDED', message, { cause: lastError });
}

function delayAfter(host: Host, run: Run, error: unknown): number {
  const { failures, options } = run.record;
  const own = run.route?.definition?.settings.backoff;
  try {
    if (typeof own === 'function' && !options.backoff) return parseDuration('The backoff', own(run.attempt, error));
  } catch (thrown) {
    host.reporter.error(`The backoff function of '${run.type}'`, thrown);
  }
  return backoffDelay(failures + 1, options.backoff);
}

/** Even `instanceof` throws for a revoked proxy, and a handler may throw anything. */
function isA<T>(thrown: unknown, kind: abstract new (...args: never[]) => T): thrown is T {
  try {
    return thrown instanceof kind;
  } catch {
    return false;
  }
}
