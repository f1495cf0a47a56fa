import type { TaskHandle } from '@millrace/client';
import type { Duration, Metadata, Task, TaskDefinition, TaskOptions } from '@millrace/core';
import { checkOneOf, DEFAULT_MAX_RETRIES, parseDuration, workflowOf } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Run } from '../processor/run.js';
import { WorkflowMembers } from '../workflows/members.js';
import type { WorkflowContext } from '../workflows/types.js';
import { Interruption } from './errors.js';
import { Journal, type TaskLog } from './journal.js';

/** What a handler knows about its task, and can do with it. */
export interface Context<Payload = unknown> extends WorkflowContext {
  readonly id: string;
  readonly type: string;
  readonly queue: string;
  /** From 1. */
  readonly attempt: number;
  readonly maxRetries: number;
  readonly payload: Payload;
  readonly metadata: Metadata;
  readonly key: string | undefined;
  readonly enqueuedAt: Date;
  /** Aborts at the timeout or deadline, on cancel, when the lease is lost, and when a shutdown runs out of time. */
  readonly signal: AbortSignal;
  readonly log: TaskLog;

  /** Stores any value as the task's progress. There is no need to wait for it. */
  progress(value: unknown): Promise<void>;

  /** Enqueues a follow-up task at once. If this attempt fails later, its retry enqueues it again, unless it has an `id`. */
  enqueue<Result, Input>(
    task: TaskDefinition<unknown, Result, Input>,
    payload: NoInfer<Input>,
    options?: TaskOptions,
  ): Promise<TaskHandle<Result>>;
  enqueue<Result>(task: Task<Result>, options?: TaskOptions): Promise<TaskHandle<Result>>;
  enqueue<Result = unknown>(type: string, payload?: unknown, options?: TaskOptions): Promise<TaskHandle<Result>>;

  /**
   * Ends the attempt, by throwing, and runs the task again after `delay`. It uses no retry.
   *
   * @example
   * if (!report.ready) ctx.snooze('1m');
   */
  snooze(delay: Duration): never;

  /**
   * Ends the attempt, by throwing, and starts nothing of the task's key or queue for `delay`, on any server. The task
   * keeps its place and uses no retry. The default is the key, or the queue if the task has none.
   *
   * @example
   * if (response.status === 429) ctx.holdBack('30s');
   */
  holdBack(delay: Duration, scope?: 'key' | 'queue'): never;
}

/** The run behind a context that the server made. */
export function runOf(ctx: Context): Run {
  return RunContext.runOf(ctx as RunContext);
}

/** Most handlers use little of their context, so nothing is made until it is asked for. */
export class RunContext implements Context {
  readonly id: string;
  readonly type: string;
  readonly queue: string;
  readonly payload: unknown;
  readonly #host: Host;
  readonly #run: Run;
  #log: TaskLog | undefined;
  #members: WorkflowMembers | undefined;

  constructor(host: Host, run: Run, payload: unknown) {
    this.id = run.id;
    this.type = run.type;
    this.queue = run.queue;
    this.payload = payload;
    this.#host = host;
    this.#run = run;
  }

  static runOf(ctx: RunContext): Run {
    return ctx.#run;
  }

  get attempt(): number {
    return this.#run.attempt;
  }

  get maxRetries(): number {
    return this.#run.record.options.maxRetries ?? DEFAULT_MAX_RETRIES;
  }

  get metadata(): Metadata {
    return this.#run.metadata;
  }

  get key(): string | undefined {
    return this.#run.record.options.key;
  }

  get enqueuedAt(): Date {
    return new Date(this.#run.record.enqueuedAt);
  }

  get signal(): AbortSignal {
    return this.#run.signal;
  }

  get log(): TaskLog {
    this.#log ??= this.#journal().makeLog();
    return this.#log;
  }

  get workflow(): Context['workflow'] {
    return workflowOf(this.#run.record.options);
  }

  // The methods are getters, so that they also work when a handler destructures its context.

  get progress(): Context['progress'] {
    return (value) => this.#journal().setProgress(value);
  }

  get enqueue(): Context['enqueue'] {
    return (task: unknown, payload?: unknown, options?: TaskOptions) =>
      this.#host.session.enqueuer.enqueue(task, payload, options) as Promise<TaskHandle<never>>;
  }

  get snooze(): Context['snooze'] {
    return (delay) => {
      throw new Interruption({ kind: 'snooze', delay: parseDuration('delay', delay) });
    };
  }

  get holdBack(): Context['holdBack'] {
    return (delay, scope = 'key') => {
      const kind = checkOneOf('scope', scope, ['key', 'queue']) === 'key' ? 'holdKey' : 'holdQueue';
      throw new Interruption({ kind, delay: parseDuration('delay', delay) });
    };
  }

  get results(): Context['results'] {
    return (of) => this.#workflowMembers().results(of) as Promise<never>;
  }

  get result(): Context['result'] {
    return (of) => this.#workflowMembers().result(of) as Promise<never>;
  }

  get outcomes(): Context['outcomes'] {
    return (of) => this.#workflowMembers().outcomes(of) as Promise<never>;
  }

  get step(): Context['step'] {
    return (name, run) => this.#workflowMembers().step(name, run) as Promise<never>;
  }

  get spawn(): Context['spawn'] {
    return (name, work, options) => this.#workflowMembers().spawn(name, work, options) as Promise<never>;
  }

  get waitFor(): Context['waitFor'] {
    return (children) => this.#workflowMembers().waitFor(children) as Promise<never>;
  }

  get waitForOutcomes(): Context['waitForOutcomes'] {
    return (children) => this.#workflowMembers().waitForOutcomes(children);
  }

  #workflowMembers(): WorkflowMembers {
    this.#members ??= new WorkflowMembers(this.#host.broker, this.#run);
    return this.#members;
  }

  #journal(): Journal {
    this.#run.journal ??= new Journal(this.#host, this.#run);
    return this.#run.journal;
  }
}
