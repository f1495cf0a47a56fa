import type { SharedRedis } from '@millrace/fixture';

export interface Payload {
  n: number;
  to: string;
  text: string;
}

/** What a trial asks of a queue library. Whatever is not named here stays at the library's default. */
export interface Setting {
  redis: SharedRedis;
  /** Names with their weights. Task `n` goes to queue `n % count`. */
  queues: Record<string, number>;
  /** One retry, at once. */
  retry?: boolean;
  keepResults?: boolean;
  /** Tasks run in order for each of this many keys. */
  orderedKeys?: number;
}

export type Handler = (payload: Payload) => Promise<unknown>;

/** One library, connected and ready. */
export interface Contender {
  enqueue(payload: Payload, delay?: number): Promise<unknown>;
  enqueueMany(payloads: Payload[]): Promise<unknown>;
  /** Stores `payloads` as parallel tasks, and `join` as the task that follows them all. */
  fanIn?(payloads: Payload[], join: Payload): Promise<unknown>;
  work(concurrency: number, handler: Handler): Promise<void>;
  /** Asks Redis how many tasks are running. */
  countActive(): Promise<number>;
  close(): Promise<void>;
}

/** For a library with no weights: each queue gets a worker with its share of the slots. */
export function splitSlots(concurrency: number, queues: Setting['queues']): number[] {
  const weights = Object.values(queues);
  return weights.map((weight) => Math.ceil((concurrency * weight) / sum(weights)));
}

/** The payloads of each of `count` queues. */
export function dealOut(payloads: Payload[], count: number): Payload[][] {
  return Array.from({ length: count }, (_, index) => payloads.filter(({ n }) => n % count === index));
}

export function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
