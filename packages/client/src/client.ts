import type { ConnectionOptions, Duration, Task, TaskDefinition, TaskOptions, TaskRef } from '@millrace/core';
import {
  CONNECTION_OPTIONS,
  checkKeys,
  checkQueueOrPartition,
  checkText,
  parseDuration,
  TASK_OPTIONS,
  type WorkflowRef,
} from '@millrace/core/internal';
import { Handle, type TaskHandle } from './results/handle.js';
import { Schedules } from './schedules/schedules.js';
import { Session } from './session.js';
import type { ResultOf, Work } from './workflows/builders.js';
import type { WorkflowHandle } from './workflows/handle.js';
import type { SubmitOptions } from './workflows/submit.js';
import { Submitter } from './workflows/submitter.js';

export interface CallOptions extends TaskOptions {
  /** How long to wait for the result. Default 30 s. The task is not cancelled when this runs out. */
  wait?: Duration;
  /** Ends the wait early. */
  signal?: AbortSignal;
}

const CALL_OPTIONS = [...TASK_OPTIONS, 'wait', 'signal'];
/** Covers a caller whose connection is down at the moment the task ends. */
const CALL_RETENTION_MARGIN = 60_000;
const sessions = new WeakMap<Client, Session>();

/** The insides of a client, for the test kit. */
export function sessionOf(client: Client): Session {
  return sessions.get(client) as Session;
}

/**
 * Enqueues tasks. Make one for the whole process: it connects at the first call, and calls made at the same time share
 * a round trip.
 *
 * @example
 * const client = new Client({ redis: 'redis://127.0.0.1:6379' });
 * await client.enqueue(sendEmail, { to: 'ada@example.com' }, { delay: '5m' });
 */
export class Client {
  readonly schedules: Schedules;
  readonly #session: Session;
  readonly #submitter: Submitter;

  constructor(options: ConnectionOptions = {}) {
    this.#session = new Session(checkKeys('the client options', options, CONNECTION_OPTIONS));
    this.#submitter = new Submitter(this.#session);
    this.schedules = new Schedules(this.#session.broker);
    sessions.set(this, this.#session);
  }

  /** Resolves once Redis has the task. Bad input aside, it fails with an `EnqueueError`. */
  enqueue<Result, Input>(
    task: TaskDefinition<unknown, Result, Input>,
    payload: NoInfer<Input>,
    options?: TaskOptions,
  ): Promise<TaskHandle<Result>>;
  enqueue<Result>(task: Task<Result>, options?: TaskOptions): Promise<TaskHandle<Result>>;
  enqueue<Result = unknown>(type: string, payload?: unknown, options?: TaskOptions): Promise<TaskHandle<Result>>;
  enqueue(task: unknown, payload?: unknown, options?: TaskOptions): Promise<TaskHandle> {
    return this.#session.enqueuer.enqueue(task, payload, options);
  }

  /**
   * Checks every task, then stores them in order, in batches. If that fails part of the way, the `EnqueueManyError`
   * says which were stored.
   *
   * @example
   * await client.enqueueMany(users.map((user) => sendEmail.with({ to: user.email })));
   */
  enqueueMany<T extends Task>(tasks: Iterable<T>): Promise<TaskHandle<T extends Task<infer R> ? R : never>[]>;
  enqueueMany(tasks: Iterable<Task>): Promise<TaskHandle[]> {
    return this.#session.enqueuer.enqueueMany(tasks);
  }

  /**
   * Enqueues a task and waits for its result. A task without a `retention` is kept for the wait and a minute more.
   *
   * @example
   * const html = await client.call(render, { page: 'home' }, { wait: '10s' });
   */
  call<Result, Input>(
    task: TaskDefinition<unknown, Result, Input>,
    payload: NoInfer<Input>,
    options?: CallOptions,
  ): Promise<Result>;
  call<Result = unknown>(type: string, payload?: unknown, options?: CallOptions): Promise<Result>;
  async call(task: unknown, payload?: unknown, options: CallOptions = {}): Promise<unknown> {
    const { wait = 30_000, signal, ...taskOptions } = checkKeys('the call options', options, CALL_OPTIONS);
    const timeout = parseDuration('wait', wait, 1);
    signal?.throwIfAborted();
    const draft = this.#session.draft(task, payload, taskOptions);
    const retention = taskOptions.retention || draft.definition.settings.retention || timeout + CALL_RETENTION_MARGIN;
    const handle = await this.#session.enqueuer.enqueue(draft, { retention }, undefined);
    return handle.result({ timeout, signal });
  }

  /** The handle of a task that was enqueued earlier, by any process. It does not check that the task exists. */
  task<Result = unknown>({ queue, id }: TaskRef): TaskHandle<Result> {
    return new Handle(this.#session, checkQueueOrPartition(queue), checkText('id', id), false, true);
  }

  /**
   * Stores a workflow and starts it: the whole of it, or none. Bad input aside, it fails with an `EnqueueError`.
   *
   * @example
   * const flow = await client.submit(chain(parallel(fetchPage.with(a), fetchPage.with(b)), merge.with({})));
   * const merged = await flow.result({ timeout: '1m' });
   */
  submit<W extends Work>(workflow: W, options: SubmitOptions = {}): Promise<WorkflowHandle<ResultOf<W>>> {
    return this.#submitter.submit(workflow, options);
  }

  /**
   * The handle of a workflow that was submitted earlier, by any process. An id alone is looked for in every queue.
   * Fails with `NOT_FOUND`.
   */
  workflow<Result = unknown>(workflow: string | WorkflowRef): Promise<WorkflowHandle<Result>> {
    return this.#submitter.find(workflow);
  }

  /** Lets the enqueues and submits that have begun end, fails those who wait for a result, and closes every connection. */
  close(): Promise<void> {
    return this.#submitter.close(() => this.#session.close());
  }
}
