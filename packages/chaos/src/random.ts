import { createHash } from 'node:crypto';

/** A repeatable stream of choices. Each user has its own, so that timing cannot change what another one draws. */
export class Random {
  #state: number;

  constructor(seed: string) {
    this.#state = createHash('sha1').update(seed).digest().readUInt32LE() || 1;
  }

  /** From 0 up to 1, by xorshift. */
  next(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  /** A whole number from `low` up to, and without, `high`. */
  between(low: number, high: number): number {
    return low + Math.floor(this.next() * (high - low));
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length)] as T;
  }

  /** Deals every item once in a random order, and then again. */
  *deal<T>(items: readonly T[]): Generator<T, never> {
    for (;;) {
      const deck = [...items];
      while (deck.length > 0) yield* deck.splice(this.between(0, deck.length), 1);
    }
  }
}
