import type { Task } from '@millrace/core';

declare const types: unique symbol;

/** Tasks and the order among them, not submitted yet. It is plain data, and can be submitted or nested many times. */
export interface Workflow<Result = unknown> {
  readonly kind: 'chain' | 'parallel' | 'graph';
  readonly members: unknown;
  readonly [types]: { result: Result };
}

/** What can stand at any place in a workflow. */
export type Work<Result = unknown> = Task<Result> | Workflow<Result>;

/** The result of a task or a workflow, or the results of a list of them. */
export type ResultOf<W> =
  W extends Task<infer Result>
    ? Result
    : W extends Workflow<infer Result>
      ? Result
      : W extends readonly unknown[]
        ? { -readonly [Index in keyof W]: ResultOf<W[Index]> }
        : W extends { task: infer Inner }
          ? ResultOf<Inner>
          : never;

type LastOf<Steps extends readonly unknown[]> = Steps extends readonly [...unknown[], infer Last]
  ? Last
  : Steps[number];

/** One entry of a `graph`: work that starts at once, or after the entries it names. */
export type GraphEntry<Name extends string = string> = Work | { task: Work; after?: Name | readonly Name[] };

function make<Result>(kind: Workflow['kind'], members: unknown): Workflow<Result> {
  return { kind, members } as Workflow<Result>;
}

/** An array is taken as the list itself, because a call cannot have 100,000 arguments. */
function listOf(args: unknown[]): unknown[] {
  return args.length === 1 && Array.isArray(args[0]) ? [...args[0]] : args;
}

/**
 * Runs each after the one before. Its result is that of the last.
 *
 * @example
 * await client.submit(chain(reserve.with(order), charge.with(order), ship.with(order)));
 */
export function chain<const Steps extends readonly Work[]>(steps: Steps): Workflow<ResultOf<LastOf<Steps>>>;
export function chain<Steps extends readonly Work[]>(...steps: Steps): Workflow<ResultOf<LastOf<Steps>>>;
export function chain(...steps: unknown[]): Workflow {
  return make('chain', listOf(steps));
}

/**
 * Runs all at once. Its result is the array of theirs.
 *
 * @example
 * await client.submit(parallel(sizes.map((size) => resize.with({ size }))));
 */
export function parallel<const Steps extends readonly Work[]>(steps: Steps): Workflow<ResultOf<Steps>>;
export function parallel<Steps extends readonly Work[]>(...steps: Steps): Workflow<ResultOf<Steps>>;
export function parallel(...steps: unknown[]): Workflow {
  return make('parallel', listOf(steps));
}

/**
 * Runs `steps` in parallel, and then `join` once.
 *
 * @example
 * await client.submit(chord(urls.map((url) => fetchPage.with({ url })), merge.with({})));
 */
export function chord<Join extends Work>(steps: readonly Work[] | Workflow, join: Join): Workflow<ResultOf<Join>> {
  return make('chain', [make('parallel', listOf([steps])), join]);
}

/**
 * Runs each entry once those named in its `after` have ended. Its result has the result of each under its name.
 *
 * @example
 * graph({
 *   build: build.with({}),
 *   lint: lint.with({}),
 *   deploy: { task: deploy.with({}), after: ['build', 'lint'] },
 * });
 */
export function graph<Entries extends { [Name in keyof Entries]: GraphEntry<keyof Entries & string> }>(
  entries: Entries,
): Workflow<{ [Name in keyof Entries]: ResultOf<Entries[Name]> }> {
  return make('graph', entries);
}
