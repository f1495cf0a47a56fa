import { type ErrorCode, MillraceError } from '../errors.js';

/** A call to Redis that failed. */
export class StorageError extends MillraceError {
  /** False if the call certainly had no effect, and never will. */
  readonly mayHaveRun: boolean;

  constructor(code: ErrorCode, message: string, mayHaveRun: boolean, cause?: unknown) {
    super(code, message, { cause });
    this.mayHaveRun = mayHaveRun;
  }
}

/** What an error means for the call that met it. All but `broken` and `fatal` say that the script did not run. */
export type Failure = 'broken' | 'moved' | 'demoted' | 'later' | 'unregistered' | 'fatal';

export function classify(error: Error): Failure {
  if (error.name !== 'ReplyError') return 'broken';
  const { message } = error;
  if (message.startsWith('MOVED ')) return 'moved';
  if (/\b(READONLY|UNBLOCKED)\b|with replica instances/.test(message)) return 'demoted';
  if (/^(ASK|TRYAGAIN|CLUSTERDOWN|LOADING|BUSY|MASTERDOWN|NOREPLICAS) |max number of clients/.test(message)) {
    return 'later';
  }
  return message.includes('MILLRACE UNREGISTERED') ? 'unregistered' : 'fatal';
}

/** Such a refusal says nothing about the node's other queues. */
export function isSlotMoving(error: Error): boolean {
  return /^(ASK|TRYAGAIN) /.test(error.message);
}

/** Turns a reply that no retry would change into an error that says what to do. */
export function explainReply(error: Error, uncertain: boolean): StorageError {
  // ioredis hangs the command on its errors, and with it payloads or a password.
  const cause = new Error(error.message);
  const [, code, detail] = /MILLRACE ([A-Z_]+) ?(.*)/s.exec(error.message) ?? [];
  if (code === 'NEWER_FORMAT') {
    const message = `This queue is stored in format ${detail}, which is newer than this Millrace reads. Upgrade Millrace.`;
    return new StorageError('NEWER_FORMAT', message, uncertain, cause);
  }
  if (code && code !== 'OVERTAKEN') return new StorageError(code as ErrorCode, detail ?? '', uncertain, cause);
  if (/\bOOM\b/.test(error.message)) {
    const message = 'Redis has reached maxmemory. Let the workers drain the queues, or give Redis more memory.';
    return new StorageError('REDIS_FULL', message, uncertain, cause);
  }
  const refusedOutright = /^(NOAUTH|WRONGPASS|NOPERM|MISCONF|CROSSSLOT)/.test(error.message);
  const advice = /^(NOAUTH|WRONGPASS|NOPERM)/.test(error.message) ? ' Check the credentials and their ACL.' : '';
  return new StorageError('REDIS_ERROR', `Redis said: ${error.message}${advice}`, uncertain || !refusedOutright, cause);
}
