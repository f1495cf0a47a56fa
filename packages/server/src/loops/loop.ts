import type { Pace } from './pace.js';

/** One pass. Gives the milliseconds until it next wants to run: 0 for at once, `Infinity` for when it is woken. */
export type RunOnce = (signal: AbortSignal) => Promise<number>;

const FIRST_BACKOFF = 100;
const MAX_BACKOFF = 5000;

/** What a loop needs of the server that it runs in. */
export interface LoopOwner {
  readonly pace: Pace;
  onError(loop: string, error: unknown, failures: number): void;
}

/** Owns the timing, backoff, errors and stopping of one background job. Passes never overlap. */
export class Loop {
  /** Why the last pass failed, until one succeeds. */
  error: unknown;
  readonly name: string;
  readonly #runOnce: RunOnce;
  readonly #owner: LoopOwner;
  readonly #stopping = new AbortController();
  #disarm = (): void => {};
  #dueAt = Infinity;
  #pass: Promise<void> | undefined;
  #failures = 0;

  /** Sleeps until it is first woken. */
  constructor(name: string, runOnce: RunOnce, owner: LoopOwner) {
    this.name = name;
    this.#runOnce = runOnce;
    this.#owner = owner;
  }

  /** The pass that is running, if one is. */
  get pass(): Promise<void> | undefined {
    return this.#pass;
  }

  /** Has a pass begin within this many milliseconds. One that is running does not count: it may have looked already. */
  wake(inMs: number = 0): void {
    const dueAt = this.#owner.pace.now() + inMs;
    if (dueAt >= this.#dueAt) return;
    this.#dueAt = dueAt;
    if (!this.#pass) this.#arm();
  }

  /** Resolves after a pass that began after this call. */
  async runNow(): Promise<void> {
    await this.#pass;
    await (this.#pass ?? this.#begin());
  }

  /** Aborts the signal of a running pass and waits for it. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#disarm();
    await this.#pass;
  }

  #arm(): void {
    this.#disarm();
    if (this.#dueAt === Infinity || this.#stopping.signal.aborted) return;
    const { pace } = this.#owner;
    this.#disarm = pace.after(this.#dueAt - pace.now(), () => this.#begin());
  }

  #begin(): Promise<void> | undefined {
    this.#disarm();
    if (this.#stopping.signal.aborted) return undefined;
    this.#dueAt = Infinity;
    this.#pass = Promise.resolve()
      .then(() => this.#attempt())
      .then((wait) => {
        this.#pass = undefined;
        this.#dueAt = Math.min(this.#dueAt, this.#owner.pace.now() + wait);
        this.#arm();
      });
    return this.#pass;
  }

  async #attempt(): Promise<number> {
    try {
      const wait = await this.#runOnce(this.#stopping.signal);
      [this.error, this.#failures] = [undefined, 0];
      return wait;
    } catch (error) {
      if (this.#stopping.signal.aborted) return Infinity;
      this.error = error;
      this.#owner.onError(this.name, error, ++this.#failures);
      return this.#owner.pace.poll(Math.min(FIRST_BACKOFF * 2 ** (this.#failures - 1), MAX_BACKOFF));
    }
  }
}
