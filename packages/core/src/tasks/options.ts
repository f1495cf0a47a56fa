import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Duration, Instant } from '../options/time.js';

export const PRIORITIES = ['critical', 'high', 'normal', 'low', 'background'] as const;
export type Priority = (typeof PRIORITIES)[number];

export const STATES = [
  'scheduled',
  'waiting',
  'aggregating',
  'pending',
  'active',
  'retry',
  'completed',
  'dead',
  'cancelled',
] as const;
export type TaskState = (typeof STATES)[number];

export const DEFAULT_MAX_RETRIES = 20;
/** Also in `renew.lua`. */
export const DEFAULT_TIMEOUT = 30 * 60_000;

/** Names one task. A handle is one. */
export interface TaskRef {
  readonly queue: string;
  readonly id: string;
}

/** Small values beside the payload, readable in Redis and never encrypted. At most 8 KiB as JSON. */
export type Metadata = Record<string, string | number | boolean | null>;

export interface Backoff {
  type: 'fixed' | 'linear' | 'exponential' | 'fibonacci';
  /** Before the first retry. Default 2 s. */
  delay?: Duration;
  /** No wait is longer. Default 1 h, or `delay` if that is more. */
  max?: Duration;
  /** The share of each wait, from 0 to 1, that may be cut at random. `true` is 0.5. Default none. */
  jitter?: number | boolean;
}

/** Gives the wait after the attempt with this number (from 1) has failed. */
export type BackoffFunction = (attempt: number, error: unknown) => Duration;

/** A token bucket that refills at `limit` for each `per`, and holds at most `burst` (default `limit`). */
export interface RateLimit {
  limit: number;
  per: Duration;
  burst?: number;
}

export interface Unique {
  /** The longest that duplicates are recognised. */
  ttl: Duration;
  /** Tasks of one type with the same key are duplicates. Default: the same payload. */
  key?: string;
  /** Default `'ignore'`. */
  onConflict?: 'ignore' | 'replace' | 'debounce';
  /** Recognise duplicates for the whole `ttl`, even after the task has run. */
  throttle?: boolean;
}

/** Options for one task. They override those of its definition. */
export interface TaskOptions {
  /** Default `'default'`. */
  queue?: string;
  /** Splits the queue into this many, to spread it over a Cluster. Every producer must give the same number. */
  partitions?: number;
  /** While a task with this id exists in the queue, enqueueing it again returns it with `duplicate: true`. */
  id?: string;
  delay?: Duration;
  runAt?: Instant;
  /** Default `'normal'`. */
  priority?: Priority;
  /** Runs after the first. Default 20. */
  maxRetries?: number;
  /** Default: exponential from 2 s to 1 h, with jitter. */
  backoff?: Duration | Backoff;
  /** For one attempt. Default 30 min. */
  timeout?: Duration;
  /** For the task as a whole: a time, or a duration from the enqueue. */
  deadline?: Instant | Duration;
  /** How long a completed or cancelled task and its result are kept. Default: not at all. */
  retention?: Duration;
  unique?: Unique;
  /** Collects the task with others of its type and group, for `server.aggregate`. */
  group?: string;
  /** Tasks of a queue with the same key share its limits. A task with a limit and no key has its type as the key. */
  key?: string;
  /** How many tasks of the key may run at once, over all servers. */
  concurrency?: number;
  /** Runs the key's tasks one at a time in enqueue order, also through retries and crashes. */
  ordered?: boolean;
  rateLimit?: RateLimit | readonly RateLimit[];
  /** How many of the rate limit's tokens the task takes. Default 1. */
  cost?: number;
  /** Runs with nothing else from its queue. */
  exclusive?: boolean;
  /** Fails the enqueue with `KEY_BUSY` if the key has a pending or running task. */
  refuseIfBusy?: boolean;
  /** How long to wait for room in a queue that is at its `maxPending`, before failing with `QUEUE_FULL`. */
  waitIfFull?: Duration;
  /** Tasks that must complete first. Each needs a `retention`. */
  dependsOn?: TaskRef | readonly TaskRef[];
  metadata?: Metadata;
}

export interface UniqueDefinition<Payload, Input> extends Omit<Unique, 'key' | 'onConflict'> {
  key?: string | ((payload: Payload) => string);
  /** A function merges the payload that is waiting with the new one. It may be called more than once. */
  onConflict?: Unique['onConflict'] | ((waiting: Input, incoming: Input) => Input | Promise<Input>);
}

/** The defaults for every task of a type. Here some options may be functions. */
export interface DefinitionOptions<Payload = unknown, Result = unknown, Input = Payload>
  extends Omit<TaskOptions, 'id' | 'runAt' | 'dependsOn' | 'backoff' | 'key' | 'group' | 'cost' | 'unique'> {
  /** Checks the payload at enqueue and before the handler, which gets its output. */
  schema?: StandardSchemaV1<Input, Payload>;
  /** Gives the result its type, and checks what the handler returns. */
  result?: StandardSchemaV1<Result, unknown>;
  backoff?: Duration | Backoff | BackoffFunction;
  key?: string | ((payload: Payload) => string);
  group?: string | ((payload: Payload) => string);
  cost?: number | ((payload: Payload) => number);
  unique?: UniqueDefinition<Payload, Input>;
}
