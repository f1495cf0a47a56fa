import type { Metadata, MillraceError } from '@millrace/core';
import {
  DEFAULT_TIMEOUT,
  type Outcome,
  PLAIN_COMPLETION,
  type Settlement,
  type TaskRecord,
} from '@millrace/core/internal';
import type { TaskEvent } from '../events.js';
import type { Journal } from '../handlers/journal.js';
import type { Route } from '../handlers/router.js';
import type { Lease } from './leases.js';
import type { Runner } from './runner.js';

/** One attempt of one task, from its lease to its settlement. */
export class Run implements Settlement {
  readonly lease: Lease;
  readonly id: string;
  readonly record: TaskRecord;
  route: Route | undefined = undefined;
  journal: Journal | undefined = undefined;
  /** Set by whatever writes to the task's details, which then have to be removed with it. */
  hasDetails: boolean;
  /** These three are by `performance.now()`. `startedAt` is 0 until the handler is called. */
  startedAt = 0;
  expiresAt = Infinity;
  endedAt = 0;
  /** Why the handler has been told to stop. From then on, what it returns or throws does not count. */
  abortReason: MillraceError | undefined = undefined;
  outcome: Outcome = PLAIN_COMPLETION;
  /** What the handler returned or threw. */
  value: unknown = undefined;
  /** The task waits for its children, and its handler will never go on. */
  suspended = false;
  /** Lets the middleware around a suspended handler finish. */
  onSuspend: ((result: undefined) => void) | undefined = undefined;
  readonly #runner: Runner;
  #controller: AbortController | undefined;
  #metadata: Metadata | undefined;

  constructor(runner: Runner, lease: Lease, id: string, record: TaskRecord) {
    this.#runner = runner;
    this.lease = lease;
    this.id = id;
    this.record = record;
    this.hasDetails = record.hasDetails;
  }

  get token(): string {
    return this.lease.token;
  }

  get queue(): string {
    return this.lease.lane.queue;
  }

  get type(): string {
    return this.record.options.type;
  }

  get attempt(): number {
    return this.record.failures + this.record.lostLeases + 1;
  }

  get timeout(): number {
    return this.record.options.timeout ?? DEFAULT_TIMEOUT;
  }

  /** Until the task's deadline. */
  get timeLeft(): number {
    const { deadline } = this.record;
    return deadline === undefined ? Infinity : deadline - this.now();
  }

  get ended(): boolean {
    return this.endedAt > 0;
  }

  get metadata(): Metadata {
    this.#metadata ??= this.record.readMetadata();
    return this.#metadata;
  }

  /** Made on demand: a controller costs as much as all the rest of a task. */
  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.abortReason) this.#controller.abort(this.abortReason);
    }
    return this.#controller.signal;
  }

  /** Redis's clock, as well as it is known here. */
  now(): number {
    return this.lease.grantedAt + performance.now() - this.lease.receivedAt;
  }

  abort(reason: MillraceError): void {
    this.abortReason = reason;
    this.#controller?.abort(reason);
  }

  /** Ends the attempt without unwinding the handler, whose `catch` and `finally` blocks must not take it for a failure. */
  suspend(): void {
    this.suspended = true;
    if (this.onSuspend) this.onSuspend(undefined);
    else this.#runner.complete(this, undefined);
  }

  /** Waits for something that is not the handler's doing. The timeout counts from when that ends. */
  async offTheClock<T>(waiting: Promise<T>): Promise<T> {
    this.#runner.setTimeout(this, Infinity);
    const value = await waiting;
    this.#runner.setTimeout(this, this.timeout);
    return value;
  }

  logFields(): object {
    const { correlationId } = this.metadata;
    return { taskId: this.id, type: this.type, queue: this.queue, attempt: this.attempt, correlationId };
  }

  describe(): TaskEvent {
    const { id, type, queue, attempt, metadata } = this;
    const waited = Math.max(0, this.lease.grantedAt - this.record.readyAt);
    const duration = this.startedAt > 0 && this.ended ? this.endedAt - this.startedAt : 0;
    return { id, type, queue, attempt, metadata, waited, duration };
  }
}
