import { Refusal } from '../http/errors.js';

const WINDOW = 60_000;
const PER_ADDRESS = 5;
/** Holds back a guesser with many addresses, and bounds the memory used. */
const IN_ALL = 100;

/** Counts the wrong passwords of the last minute. */
export class LoginLimit {
  #failures: { address: string; at: number }[] = [];

  /** Throws if the address may not try now. */
  check(address: string): void {
    const now = Date.now();
    this.#failures = this.#failures.filter(({ at }) => at > now - WINDOW);
    const own = this.#failures.filter((failure) => failure.address === address);
    const blocking = own.at(-PER_ADDRESS) ?? this.#failures.at(-IN_ALL);
    if (!blocking) return;
    const seconds = Math.ceil((blocking.at + WINDOW - now) / 1000);
    const headers = { 'retry-after': String(seconds) };
    throw new Refusal(429, 'TOO_MANY_ATTEMPTS', `Too many wrong passwords. Try again in ${seconds} s.`, { headers });
  }

  fail(address: string): void {
    this.#failures.push({ address, at: Date.now() });
  }
}
