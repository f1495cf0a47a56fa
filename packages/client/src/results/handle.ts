import type { TaskInfo, TaskRef } from '@millrace/core';
import { describeTask, invalid } from '@millrace/core/internal';
import type { Session } from '../session.js';
import { retentionRequired } from './errors.js';
import type { WaitOptions } from './waiters.js';

/** Refers to one enqueued task. */
export interface TaskHandle<Result = unknown> extends TaskRef {
  /** True if the enqueue met a task with its `id` or `unique` identity. The handle then refers to that task. */
  readonly duplicate: boolean;
  /** Its state, progress, log and history; null once it is no longer stored. */
  info(): Promise<TaskInfo<Result> | null>;
  /** Works in every state. A running task's signal aborts. False if the task had already ended. */
  cancel(reason?: string): Promise<boolean>;
  /**
   * Waits for the task to end, which needs a `retention`. Fails with a `TaskFailedError` if the task dies, and with
   * the code `TASK_CANCELLED` or `WAIT_TIMEOUT`.
   */
  result(options?: WaitOptions): Promise<Result>;
}

export class Handle<Result = unknown> implements TaskHandle<Result> {
  readonly id: string;
  readonly queue: string;
  readonly duplicate: boolean;
  readonly #session: Session;
  readonly #mayBeRetained: boolean;

  constructor(session: Session, queue: string, id: string, duplicate: boolean, mayBeRetained: boolean) {
    this.id = id;
    this.queue = queue;
    this.duplicate = duplicate;
    this.#session = session;
    this.#mayBeRetained = mayBeRetained;
  }

  async info(): Promise<TaskInfo<Result> | null> {
    const { tasks, serializer } = this.#session.broker;
    const snapshot = await tasks.read(this);
    return snapshot && ((await describeTask(snapshot, serializer)) as TaskInfo<Result>);
  }

  async cancel(reason?: string): Promise<boolean> {
    if (reason !== undefined && typeof reason !== 'string') throw invalid('reason', reason, 'must be text');
    return (await this.#session.broker.tasks.cancel(this, reason)) === 'cancelled';
  }

  async result(options?: WaitOptions): Promise<Result> {
    if (!this.#mayBeRetained) throw retentionRequired(this);
    return (await this.#session.waiters.result(this, options)) as Result;
  }
}
