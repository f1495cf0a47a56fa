import { MillraceError } from '@millrace/core';
import {
  checkKeys,
  hasCode,
  parseDuration,
  show,
  type WorkflowInfo,
  type WorkflowRef,
  waitingRef,
} from '@millrace/core/internal';
import type { WaitOptions } from '../results/waiters.js';
import type { Session } from '../session.js';
import { cancelWorkflow, findWorkflow, requireWorkflow } from './locate.js';
import { resultOf } from './outcomes.js';

/** Refers to one submitted workflow. */
export interface WorkflowHandle<Result = unknown> extends WorkflowRef {
  /** True if the submit met a workflow with its `id`. The handle then refers to that one. */
  readonly duplicate: boolean;
  /** Its state and how far its steps have come; null once it is no longer stored. */
  info(): Promise<WorkflowInfo | null>;
  /** Cancels every step that has not ended. False if the workflow had already finished. */
  cancel(reason?: string): Promise<boolean>;
  /**
   * Waits for the result of the last step. Fails with the `TaskFailedError` of a step that died, and with the code
   * `TASK_CANCELLED` or `WAIT_TIMEOUT`.
   */
  result(options?: WaitOptions): Promise<Result>;
}

export class SubmittedWorkflow<Result> implements WorkflowHandle<Result> {
  readonly id: string;
  readonly queue: string;
  readonly duplicate: boolean;
  readonly #session: Session;

  constructor(session: Session, { queue, id }: WorkflowRef, duplicate: boolean) {
    this.id = id;
    this.queue = queue;
    this.duplicate = duplicate;
    this.#session = session;
  }

  async info(): Promise<WorkflowInfo | null> {
    return (await findWorkflow(this.#session.broker, this))?.info ?? null;
  }

  cancel(reason?: string): Promise<boolean> {
    return cancelWorkflow(this.#session.broker, this, reason);
  }

  async result(options: WaitOptions = {}): Promise<Result> {
    const { timeout, signal } = checkKeys('the wait options', options, ['timeout', 'signal']);
    const limit = timeout === undefined ? undefined : parseDuration('timeout', timeout);
    const { broker, waiters } = this.#session;
    const name = `workflow ${show(this.id)} in ${show(this.queue)}`;
    // A workflow that has failed may be running again by the time it is read.
    for (const start = performance.now(); ; ) {
      signal?.throwIfAborted();
      const summary = await requireWorkflow(broker, this);
      if (summary.info.state !== 'running') return (await resultOf(broker, summary)) as Result;
      const left = limit === undefined ? undefined : Math.max(0, start + limit - performance.now());
      await waiters.ending(waitingRef(this.queue, summary.run), { timeout: left, signal }).catch((error: unknown) => {
        if (!hasCode(error, 'WAIT_TIMEOUT')) throw error;
        const message = `The ${name} did not finish within ${limit} ms. It goes on: wait again, or cancel it.`;
        throw new MillraceError('WAIT_TIMEOUT', message, { value: { queue: this.queue, id: this.id } });
      });
    }
  }
}
