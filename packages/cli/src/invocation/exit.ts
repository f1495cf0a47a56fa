import type { Terminal } from '../terminal/terminal.js';
import { Interruption } from './signals.js';

export const EXIT = { ok: 0, failed: 1, usage: 2, unavailable: 3 } as const;

const BAD_INPUT = /^(INVALID_|PAYLOAD_TOO_LARGE$|UNENCODABLE_VALUE$)/;

/** A failure that is the command's own. Its message is all that the user needs. */
export class Failure extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export function usage(message: string): Failure {
  return new Failure('INVALID_OPTION', message);
}

export function notFound(message: string): Failure {
  return new Failure('NOT_FOUND', message);
}

/**
 * Whether the message says it all, as for a `MillraceError` or a failed system call. By shape, because importing the
 * core would load ioredis for `--help`.
 */
export function isExpected(error: unknown): error is Error & { code: string } {
  if (!(error instanceof Error) || typeof (error as Failure).code !== 'string') return false;
  return error instanceof Failure || 'syscall' in error || Object.hasOwn(error, 'value');
}

/** Tells the user what went wrong, and gives the exit code. */
export function reportFailure(thrown: unknown, terminal: Terminal, signal: AbortSignal): number {
  const error = signal.aborted && (thrown as Error)?.name === 'AbortError' ? signal.reason : thrown;
  if (error instanceof Interruption) return error.exitCode;
  if (!isExpected(error)) {
    terminal.error('UNEXPECTED', error instanceof Error ? (error.stack ?? error.message) : String(error));
    return EXIT.failed;
  }
  terminal.error(error.code, error.message);
  if (error.code === 'REDIS_UNAVAILABLE') return EXIT.unavailable;
  return BAD_INPUT.test(error.code) ? EXIT.usage : EXIT.failed;
}
