import { type Backoff, type Duration, type Metadata, MillraceError, type Task } from '@millrace/core';
import {
  asDefinition,
  checkFunction,
  checkInteger,
  checkKeys,
  DEFAULT_MAX_RETRIES,
  type Definition,
  type GroupPolicy,
  MAX_TIMER,
  parseBackoff,
  parseDuration,
  type StoredBackoff,
  show,
} from '@millrace/core/internal';

/** When a group becomes a batch: as soon as one of the first three is reached. */
export interface AggregateOptions {
  /** How long a group must have had no new member. Default 1 min. */
  gracePeriod?: Duration | undefined;
  /** How long its oldest member may wait. Default 5 min, or five grace periods if that is more. */
  maxDelay?: Duration | undefined;
  /** How many members a batch may have, up to 10,000. Default 100. */
  maxSize?: number | undefined;
  /** For one call of the aggregate function. Default: the server's `lease`. */
  timeout?: Duration | undefined;
  /** How often a failed call is tried again before its members go to the dead letters. Default 20. */
  maxRetries?: number | undefined;
  /** Between those tries. Default: exponential from 2 s to 1 h, with jitter. */
  backoff?: Duration | Backoff | undefined;
}

export interface AggregateContext {
  readonly queue: string;
  /** The task behind each payload. */
  readonly members: readonly { readonly id: string; readonly enqueuedAt: Date; readonly metadata: Metadata }[];
  /** Aborts at the timeout and when the server stops. */
  readonly signal: AbortSignal;
}

/**
 * Makes one task of a group's payloads, which come in the order they joined. It may be called again for the same
 * members, so leave side effects to the handler of the task it returns.
 */
export type AggregateFunction<Payload = unknown> = (
  payloads: Payload[],
  group: string,
  ctx: AggregateContext,
) => Task | Promise<Task>;

/** One call of `server.aggregate()`, checked. */
export interface Aggregate extends GroupPolicy {
  definition: Definition;
  combine: AggregateFunction;
  timeout: number | undefined;
  maxRetries: number;
  backoff: StoredBackoff | undefined;
}

const OPTIONS = ['gracePeriod', 'maxDelay', 'maxSize', 'timeout', 'maxRetries', 'backoff'];

/** What `server.aggregate()` has registered. It may be added to while the server runs. */
export class Aggregates {
  onAdded: (() => void) | undefined;
  readonly #byType = new Map<string, Aggregate>();

  add(task: unknown, options: AggregateOptions, combine: AggregateFunction<never>): void {
    const definition = asDefinition(task);
    const { type } = definition;
    const { timeout, backoff, ...given } = checkKeys(`the aggregate options of ${show(type)}`, options, OPTIONS);
    if (this.#byType.has(type)) {
      const message = `This server aggregates ${show(type)} already. Call aggregate() once for each type.`;
      throw new MillraceError('INVALID_OPTION', message, { value: type });
    }
    const gracePeriod = parseDuration('gracePeriod', given.gracePeriod ?? 60_000);
    this.#byType.set(type, {
      definition,
      combine: checkFunction('The aggregate function', combine) as AggregateFunction,
      gracePeriod,
      maxDelay:
        given.maxDelay === undefined ? Math.max(300_000, 5 * gracePeriod) : parseDuration('maxDelay', given.maxDelay),
      maxSize: checkInteger('maxSize', given.maxSize ?? 100, 1, 10_000),
      timeout: timeout === undefined ? undefined : Math.min(parseDuration('timeout', timeout, 1), MAX_TIMER),
      maxRetries: checkInteger('maxRetries', given.maxRetries ?? DEFAULT_MAX_RETRIES, 0, 100_000),
      backoff: backoff === undefined ? undefined : parseBackoff(backoff),
    });
    this.onAdded?.();
  }

  get(type: string): Aggregate | undefined {
    return this.#byType.get(type);
  }

  types(): string[] {
    return [...this.#byType.keys()];
  }
}
