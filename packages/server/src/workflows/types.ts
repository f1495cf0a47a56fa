import type { FailurePolicy, ResultOf, StepOutcome, TaskDefinition, Work, WorkflowRef } from '@millrace/client';

declare const types: unique symbol;

/** What one call of `ctx.spawn` has started. They are a workflow, which `Inspector` shows. */
export interface Children<Result = unknown> extends WorkflowRef {
  readonly [types]: { result: Result };
}

export interface SpawnOptions {
  /** What a failed child does to the others. Default `'cancel'`. */
  onFailure?: FailurePolicy;
}

/** Picks earlier steps: by their definition, their type, or their name in a `graph`. */
export type StepSelector<Result = unknown> = string | TaskDefinition<unknown, Result, never>;

/** The members of a handler's context that deal with other tasks and with earlier attempts. */
export interface WorkflowContext {
  /** The workflow of which this task is a step. */
  readonly workflow: (WorkflowRef & { readonly step: number }) | undefined;
  /**
   * The results of the steps that this one waited for, or of its `dependsOn`, in order. With `of`, those of the nearest
   * earlier steps that match. Throws a `NonRetryableError` if one of them failed.
   *
   * @example
   * const pages = await ctx.results(fetchPage);
   */
  results<Result = unknown>(of?: StepSelector<Result>): Promise<Result[]>;
  /** Like `results`, where exactly one is expected. */
  result<Result = unknown>(of?: StepSelector<Result>): Promise<Result>;
  /** Like `results`, but says how each ended. For a join under `onFailure: 'continue'`. */
  outcomes<Result = unknown>(of?: StepSelector<Result>): Promise<StepOutcome<Result>[]>;
  /**
   * Calls `run` and stores what it returns. A later attempt gets that back without the call.
   *
   * @example
   * const receipt = await ctx.step('charge', () => payments.charge(order));
   */
  step<Result>(name: string, run: () => Result | Promise<Result>): Promise<Result>;
  /**
   * Starts a task, an array of tasks or a workflow as children of this task, once for each name over all attempts.
   *
   * @example
   * const children = await ctx.spawn('thumbnails', sizes.map((size) => resize.with({ size })));
   * const files = await ctx.waitFor(children);
   */
  spawn<const W extends Work | readonly Work[]>(
    name: string,
    work: W,
    options?: SpawnOptions,
  ): Promise<Children<ResultOf<W>>>;
  /**
   * Gives the children's results. If they have not finished, the attempt ends here without using a retry, and the
   * handler is called again from its start when they have. Throws a `NonRetryableError` if a child failed.
   */
  waitFor<Result>(children: Children<Result>): Promise<Result>;
  /** Like `waitFor`, but says how each of the last children ended. */
  waitForOutcomes(children: Children): Promise<StepOutcome[]>;
}
