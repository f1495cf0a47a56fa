import { Inspector } from '@millrace/client';
import { Session } from '@millrace/client/internal';
import { type ConnectionOptions, MillraceError, type TaskOptions, type TaskRef } from '@millrace/core';
import {
  checkInteger,
  checkKeys,
  DEFAULT_MAX_RETRIES,
  type Draft,
  invalid,
  SYSTEM,
  show,
  TASK_OPTIONS,
} from '@millrace/core/internal';
import { type Context, RetryLaterError } from '@millrace/server';
import { Aggregates, Reporter, Runtime } from '@millrace/server/internal';
import type { Burst } from '../driver/burst.js';
import { Driver } from '../driver/driver.js';
import type { TaskRun } from '../driver/runs.js';

export interface RunOptions extends Omit<TaskOptions, 'dependsOn' | 'delay' | 'runAt'> {
  /** What `ctx.attempt` is. The attempts before it fail without reaching the handler. Default 1. */
  attempt?: number;
}

const RUN_OPTIONS = [...TASK_OPTIONS.filter((name) => !['dependsOn', 'delay', 'runAt'].includes(name)), 'attempt'];

class SkippedAttempt extends RetryLaterError {}

/**
 * Runs one task apart from the rest: a second server with the first one's handlers, in a database of its own. So the
 * task has its true queue, and neither waits behind what the test has enqueued nor sets it off. Only what the handler
 * enqueues goes to the test's queue.
 */
export class Workbench {
  readonly driver: Driver;
  readonly reporter: Reporter;
  readonly #runtime: Runtime;
  readonly #producer: Session;
  readonly #inspector: Inspector;
  #starting: Promise<void> | undefined;
  #wanted: (TaskRef & { attempt: number }) | undefined;

  constructor(main: Runtime, shared: ConnectionOptions, now: () => number) {
    // Channels are common to all databases, hence the other prefix.
    const connection = { ...shared, redis: `${shared.redis}/1`, prefix: 'workbench' };
    const { config, router, reporter, session } = main.parts;
    const queues = [{ pattern: '*', weight: 1, concurrency: Infinity }];
    this.reporter = new Reporter(reporter.log);
    this.#producer = new Session(connection);
    this.#inspector = new Inspector(connection);
    this.#runtime = new Runtime({
      config: { ...config, queues, schedules: {}, archive: undefined, onDead: undefined },
      session: Object.assign(new Session(connection), { enqueuer: session.enqueuer }),
      reporter: this.reporter,
      router,
      aggregates: new Aggregates(),
    });
    this.driver = new Driver(this.#runtime, now, () => session.enqueuer.busy);
  }

  /** For the outermost middleware. */
  skipEarlierAttempt({ queue, id, attempt }: Context): void {
    const wanted = this.#wanted;
    if (wanted?.queue !== queue || wanted.id !== id || attempt >= wanted.attempt) return;
    throw new SkippedAttempt('The test asked for a later attempt.', { delay: 0 });
  }

  /** Takes the arguments of `enqueue`, and leaves the task pending. */
  async load(task: unknown, payload: unknown, options: RunOptions | undefined): Promise<void> {
    const { draft, attempt } = readArguments(this.#producer.draft(task, payload, options));
    this.#starting ??= this.#runtime.start(() => {});
    await this.#starting;
    await this.#producer.broker.connection.ask(SYSTEM, 'FLUSHDB');
    const { queue, id } = await this.#producer.enqueuer.enqueue(draft, undefined, undefined);
    this.#wanted = { queue, id, attempt };
    // Its definition may have a delay or a group, or both.
    while ((await this.#inspector.get(queue, id))?.state !== 'pending') await this.#inspector.run(queue, id);
  }

  /** Stops at a failure, which a backoff of zero would otherwise retry at once. */
  watch(run: TaskRun, burst: Burst): void {
    if (run.error instanceof SkippedAttempt) return;
    burst.add(run);
    if ('error' in run && this.#isWanted(run)) burst.fail(run.error);
  }

  /** The task's result, as a caller would get it. */
  async conclude(runs: readonly TaskRun[]): Promise<unknown> {
    const last = runs.findLast((run) => this.#isWanted(run)) as TaskRun;
    if (last.outcome !== 'completed') throw await this.#whyUnfinished(last, runs);
    const { serializer } = this.#producer.broker;
    try {
      return await serializer.read(await serializer.write(last.result, last.type, 'result'), last.type, 'result');
    } catch {
      // Had the task been one whose result is kept, the server would have failed it for this.
      return last.result;
    }
  }

  unload(): void {
    this.#wanted = undefined;
  }

  async close(): Promise<void> {
    this.driver.retire();
    await Promise.all([this.#runtime.stop(), this.#producer.close(), this.#inspector.close()]);
  }

  #isWanted({ queue, id }: TaskRef): boolean {
    return queue === this.#wanted?.queue && id === this.#wanted.id;
  }

  async #whyUnfinished({ queue, id, type, at }: TaskRun, runs: readonly TaskRun[]): Promise<unknown> {
    const task = await this.#inspector.get(queue, id);
    if (task?.state === 'waiting') {
      const message = `The children of ${show(type)} need time to pass. Enqueue the task and advance the clock.`;
      return runs.find((run) => 'error' in run)?.error ?? new MillraceError('WRONG_STATE', message);
    }
    if (task?.state !== 'scheduled') return new MillraceError('SNOOZED', `The handler of ${show(type)} held back.`);
    const delay = task.runAt.getTime() - at.getTime();
    return new MillraceError('SNOOZED', `The handler of ${show(type)} snoozed for ${delay} ms.`, { value: delay });
  }
}

function readArguments({ definition, payload, options: given = {} }: Draft): { draft: Draft; attempt: number } {
  const { attempt = 1, ...options } = checkKeys('the run options', given as RunOptions, RUN_OPTIONS);
  const last = (options.maxRetries ?? definition.settings.maxRetries ?? DEFAULT_MAX_RETRIES) + 1;
  if (checkInteger('attempt', attempt, 1) > last)
    throw invalid('attempt', attempt, `must be at most ${last}, the last`);
  return { draft: definition.with(payload, options), attempt };
}
