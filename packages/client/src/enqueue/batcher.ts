import {
  type Broker,
  MAX_BATCH_BYTES,
  type Parcel,
  parcelBytes,
  StorageError,
  type Verdict,
} from '@millrace/core/internal';

/** At its index, why each parcel was not stored as a new task. */
export type Verdicts = readonly (Verdict | undefined)[];

interface Request {
  readonly parcels: readonly Parcel[];
  readonly weight: number;
  readonly madeAt: number;
  resolve(verdicts: Verdicts): void;
  reject(error: unknown): void;
}

const ALL_STORED: Verdicts = [];
/** These bound a batch to 500 plain tasks, or 80 that Redis has to decide on one by one: a few milliseconds. */
const PLAIN_WEIGHT = MAX_BATCH_BYTES / 500;
const DECIDED_WEIGHT = MAX_BATCH_BYTES / 80;
/** Requests whose time ends this close together fail together. */
const SAME_MOMENT = 20;
/** The share of the timeout that a request must have left to be sent after one has timed out. */
const FAIR_TRY = 0.25;

/** How much of a batch a parcel takes, in bytes or their worth in Redis's time. */
export function weigh(parcel: Parcel): number {
  return Math.max(parcelBytes(parcel), parcel.label.route.startsWith('{') ? DECIDED_WEIGHT : PLAIN_WEIGHT);
}

/**
 * Joins the enqueues of one tick into one call for each queue. A queue has one call in flight, which keeps tasks in
 * order when a call is sent again, and makes batches grow with the load. No timer is involved.
 */
export class Batcher {
  readonly #broker: Broker;
  /** A queue is listed while it has a call in flight or about to leave. */
  readonly #waiting = new Map<string, Request[]>();

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  /** The parcels are of one queue, and fit in one batch. Fails with a `StorageError`. */
  store(parcels: readonly Parcel[], weight: number): Promise<Verdicts> {
    const { queue } = parcels[0] as Parcel;
    return new Promise((resolve, reject) => {
      const waiting = this.#waiting.get(queue);
      const request = { parcels, weight, madeAt: performance.now(), resolve, reject };
      if (waiting) return void waiting.push(request);
      this.#waiting.set(queue, [request]);
      process.nextTick(() => this.#drain(queue));
    });
  }

  async #drain(queue: string): Promise<void> {
    const waiting = this.#waiting.get(queue) as Request[];
    const { timeout } = this.#broker.connection.settings;
    // The timeout is for Redis, so time spent behind batches that went through does not count.
    let progressAt = performance.now();
    const deadlineOf = (request: Request): number => Math.max(request.madeAt, progressAt) + timeout;

    while (waiting.length > 0) {
      const deadline = deadlineOf(waiting[0] as Request);
      // A request that has more time must not fail with these.
      const batch = waiting.splice(0, countThatFit(waiting, deadline - timeout + SAME_MOMENT));
      try {
        deal(batch, await this.#broker.tasks.enqueue(queue, parcelsOf(batch), deadline));
      } catch (error) {
        for (const request of batch) request.reject(error);
        if (isTimeout(error)) {
          // A request sent in its last moments would end as uncertain, and so would each after it, even with Redis back.
          const inTime = waiting.findIndex((request) => deadlineOf(request) > deadline + timeout * FAIR_TRY);
          const unsent = new StorageError(error.code, error.message, false, error.cause);
          for (const request of waiting.splice(0, inTime < 0 ? waiting.length : inTime)) request.reject(unsent);
          continue;
        }
      }
      progressAt = performance.now();
    }
    this.#waiting.delete(queue);
  }
}

function isTimeout(error: unknown): error is StorageError {
  return error instanceof StorageError && (error.code === 'REDIS_UNAVAILABLE' || error.code === 'NOT_REPLICATED');
}

function countThatFit(requests: readonly Request[], madeBy: number): number {
  let [count, weight] = [0, 0];
  for (const request of requests) {
    weight += request.weight;
    if (count > 0 && (weight > MAX_BATCH_BYTES || request.madeAt > madeBy)) break;
    count++;
  }
  return count;
}

function parcelsOf(batch: readonly Request[]): readonly Parcel[] {
  if (batch.length === 1) return (batch[0] as Request).parcels;
  const parcels: Parcel[] = [];
  for (const request of batch) for (const parcel of request.parcels) parcels.push(parcel);
  return parcels;
}

function deal(batch: readonly Request[], verdicts: Verdicts): void {
  let start = 0;
  for (const { parcels, resolve } of batch) {
    resolve(verdicts.length > start ? verdicts.slice(start, start + parcels.length) : ALL_STORED);
    start += parcels.length;
  }
}
