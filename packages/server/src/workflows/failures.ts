import { MillraceError } from '@millrace/core';
import { hasCode, type MemoRefusal } from '@millrace/core/internal';
import { NonRetryableError } from '../handlers/errors.js';

/** Another attempt would meet the same failed, cancelled or vanished task, so the reader dies with the cause. */
export async function withoutRetries<T>(read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!hasCode(error, 'TASK_FAILED') && !hasCode(error, 'TASK_CANCELLED') && !hasCode(error, 'NOT_FOUND'))
      throw error;
    const { code, message } = error as MillraceError;
    throw new NonRetryableError(code === 'TASK_FAILED' ? `A task that this one needs failed: ${message}` : message, {
      cause: error,
    });
  }
}

export function memoRefused(refusal: Exclude<MemoRefusal, 'duplicate'>): Error {
  if (refusal === 'refused') {
    return new MillraceError('LEASE_LOST', 'This attempt no longer holds the task, so nothing was stored.');
  }
  return new NonRetryableError('A task may call ctx.step() and ctx.spawn() with 1,000 names. Use children for more.');
}
