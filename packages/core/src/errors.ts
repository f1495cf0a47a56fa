/** Every code a {@link MillraceError} can carry. A code keeps its meaning for good; new ones may be added. */
export type ErrorCode =
  // Bad input
  | 'INVALID_OPTION'
  | 'INVALID_NAME'
  | 'INVALID_PAYLOAD'
  | 'INVALID_SCHEDULE'
  | 'INVALID_WORKFLOW'
  | 'INVALID_INPUT'
  | 'PAYLOAD_TOO_LARGE'
  | 'UNENCODABLE_VALUE'
  // Refusals
  | 'QUEUE_FULL'
  | 'KEY_BUSY'
  | 'NOT_FOUND'
  | 'WRONG_STATE'
  | 'RETENTION_REQUIRED'
  | 'CLOSED'
  // Redis
  | 'REDIS_UNAVAILABLE'
  | 'REDIS_FULL'
  | 'REDIS_ERROR'
  | 'NOT_REPLICATED'
  // Stored data
  | 'CORRUPT_RECORD'
  | 'NEWER_FORMAT'
  | 'MISSING_KEY'
  | 'TAMPERED'
  | 'ARCHIVE_FAILED'
  // Running a task
  | 'UNKNOWN_TYPE'
  | 'NON_RETRYABLE'
  | 'RETRY_LATER'
  | 'SNOOZED'
  | 'TIMEOUT'
  | 'DEADLINE_EXCEEDED'
  | 'LEASE_LOST'
  | 'SHUTDOWN'
  | 'THREAD_CRASHED'
  // Waiting for a result
  | 'TASK_FAILED'
  | 'TASK_CANCELLED'
  | 'WAIT_TIMEOUT'
  // Telemetry
  | 'ALERT_FAILED';

export interface ErrorDetails {
  /** The value that was refused. */
  value?: unknown;
  /** Where that value sits, such as `'payload.items[3]'` or `'backoff.delay'`. */
  path?: string | undefined;
  cause?: unknown;
}

/**
 * The base of every error Millrace raises. Branch on `code`; the message is for people and says what to do.
 *
 * @example
 * if (error instanceof MillraceError && error.code === 'QUEUE_FULL') response.status(429);
 */
export class MillraceError extends Error {
  readonly code: ErrorCode;
  /** The offending value. Not enumerable, so that a logger does not print a payload by accident. */
  declare readonly value: unknown;
  declare readonly path: string | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.name = 'MillraceError';
    this.code = code;
    Object.defineProperty(this, 'value', { value: details.value });
    Object.defineProperty(this, 'path', { value: details.path, enumerable: details.path !== undefined });
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is MillraceError {
  return error instanceof MillraceError && error.code === code;
}
