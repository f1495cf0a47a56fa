import type { WorkflowRef } from '@millrace/core/internal';
import { closed } from '../enqueue/errors.js';
import type { Session } from '../session.js';
import { SubmittedWorkflow, type WorkflowHandle } from './handle.js';
import { requireWorkflow } from './locate.js';
import { type SubmitOptions, submit } from './submit.js';

/** A client's way to workflows. It knows of the submits in progress, so that closing does not cut one short. */
export class Submitter {
  readonly #session: Session;
  readonly #unfinished = new Set<Promise<unknown>>();
  #closed = false;

  constructor(session: Session) {
    this.#session = session;
  }

  async submit<Result>(work: unknown, options: SubmitOptions): Promise<WorkflowHandle<Result>> {
    if (this.#closed) throw closed();
    const submitting = submit(this.#session.broker, work, options);
    this.#unfinished.add(submitting);
    const submission = await submitting.finally(() => this.#unfinished.delete(submitting));
    return new SubmittedWorkflow(this.#session, submission, submission.refusal === 'duplicate');
  }

  async find<Result>(workflow: string | WorkflowRef): Promise<WorkflowHandle<Result>> {
    return new SubmittedWorkflow(this.#session, (await requireWorkflow(this.#session.broker, workflow)).info, false);
  }

  /** Refuses new submits, and calls `next` when the others have ended: at once if there are none. */
  close(next: () => Promise<void>): Promise<void> {
    this.#closed = true;
    return this.#unfinished.size === 0 ? next() : Promise.allSettled(this.#unfinished).then(next);
  }
}
