import { type ErrorInfo, MillraceError, type TaskRef } from '@millrace/core';
import { show } from '@millrace/core/internal';

/** The last error of a task that ended in the dead letters. Its name, message and stack are those of that error. */
export class TaskFailedError extends MillraceError {
  readonly task: TaskRef;
  /** The error as it is stored, with its own `code`. */
  readonly remote: ErrorInfo;

  constructor(task: TaskRef, remote: ErrorInfo) {
    super('TASK_FAILED', remote.message, { cause: remote.cause && revive(remote.cause) });
    this.name = remote.name;
    if (remote.stack) this.stack = remote.stack;
    this.task = { queue: task.queue, id: task.id };
    this.remote = remote;
  }
}

function revive({ message, cause, ...rest }: ErrorInfo): Error {
  return Object.assign(new Error(message, cause && { cause: revive(cause) }), rest);
}

export function nameOf({ queue, id }: TaskRef): string {
  return `task ${show(id)} in ${show(queue)}`;
}

export function retentionRequired(task: TaskRef): MillraceError {
  const message = `The result of ${nameOf(task)} is not kept. Give the task a 'retention', or use client.call().`;
  return new MillraceError('RETENTION_REQUIRED', message, { value: task.id });
}
