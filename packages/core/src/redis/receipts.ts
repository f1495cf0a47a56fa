import { randomBytes } from 'node:crypto';

/**
 * Names each call that must not take effect twice. A call borrows a lane, and Redis remembers only the last call of
 * each lane, so the memory follows the calls in flight and not the rate of calls.
 */
export class Receipts {
  readonly #owner = randomBytes(9).toString('base64url');
  readonly #ttl: number;
  readonly #queues = new Map<string, { free: string[]; count: number }>();
  #serial = 0;

  constructor(ttl: number) {
    this.#ttl = ttl;
  }

  borrow(queue: string): string {
    let lanes = this.#queues.get(queue);
    if (!lanes) {
      lanes = { free: [], count: 0 };
      this.#queues.set(queue, lanes);
    }
    return lanes.free.pop() ?? `${this.#owner}.${lanes.count++}`;
  }

  /** The first argument of a call on this lane. */
  issue(lane: string): string {
    return `${lane} ${++this.#serial} ${this.#ttl}`;
  }

  giveBack(queue: string, lane: string): void {
    this.#queues.get(queue)?.free.push(lane);
  }

  *idleLanes(): Iterable<[queue: string, lanes: string[]]> {
    for (const [queue, { free }] of this.#queues) yield [queue, free];
  }
}
