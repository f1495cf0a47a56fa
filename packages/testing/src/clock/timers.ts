import type { Pace } from '@millrace/server/internal';

interface Timer {
  at: number;
  action: () => void;
}

/** A server's timers on the test's clock. They fire only between `open()` and `shut()`. */
export class Timers implements Pace {
  readonly flows = false;
  readonly now: () => number;
  /** How many have fired. */
  fired = 0;
  readonly #timers = new Set<Timer>();
  #open = false;

  constructor(now: () => number) {
    this.now = now;
  }

  /** When the first is due. */
  get next(): number {
    let next = Infinity;
    for (const { at } of this.#timers) next = Math.min(next, at);
    return next;
  }

  after(inMs: number, action: () => void): () => void {
    const timer = { at: this.now() + Math.ceil(inMs), action };
    this.#timers.add(timer);
    // A promise, because it is the one way to wait that no test framework's fake timers replace.
    if (inMs <= 0) void Promise.resolve().then(() => this.fireDue());
    return () => void this.#timers.delete(timer);
  }

  /** No message is lost here, and a month has 170,000 polls. The driver makes a pass of its own in their place. */
  poll(): number {
    return Infinity;
  }

  open(): void {
    this.#open = true;
  }

  shut(): void {
    this.#open = false;
  }

  fireDue(): void {
    for (const timer of this.#timers) {
      if (!this.#open || timer.at > this.now()) continue;
      this.#timers.delete(timer);
      this.fired++;
      timer.action();
    }
  }
}
