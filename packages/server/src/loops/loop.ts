import { MAX_TIMER } from '@millrace/core/internal';

/** One pass. Gives the milliseconds until it next wants to run: 0 for at once, `Infinity` for when it is woken. */
export type RunOnce = (signal: AbortSignal) => Promise<number>;

const FIRST_BACKOFF = 100;
const MAX_BACKOFF = 5000;

/** Cuts up to a tenth from a poll interval, so that servers that started together do not keep calling together. */
export function jitter(interval: number): number {
  return interval * (1 - Math.random() / 10);
}

/** Owns the timing, backoff, errors and stopping of one background job. Passes never overlap. */
export class Loop {
  /** Why the last pass failed, until one succeeds. */
  error: unknown;
  readonly name: string;
  readonly #runOnce: RunOnce;
  readonly #onError: (error: unknown, failures: number) => void;
  readonly #stopping = new AbortController();
  #timer: NodeJS.Timeout | NodeJS.Immediate | undefined;
  #dueAt = Infinity;
  #pass: Promise<void> | undefined;
  #failures = 0;

  /** Sleeps until it is first woken. */
  constructor(name: string, runOnce: RunOnce, onError: (error: unknown, failures: number) => void) {
    this.name = name;
    this.#runOnce = runOnce;
    this.#onError = onError;
  }

  /** Whether a pass is running or due. */
  get busy(): boolean {
    return this.#pass !== undefined || (this.#dueAt <= performance.now() && !this.#stopping.signal.aborted);
  }

  /** Has a pass begin within this many milliseconds. One that is running does not count: it may have looked already. */
  wake(inMs: number = 0): void {
    const dueAt = performance.now() + inMs;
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
    const wait = Math.min(this.#dueAt - performance.now(), MAX_TIMER);
    this.#timer = wait > 0 ? setTimeout(() => this.#begin(), Math.ceil(wait)) : setImmediate(() => this.#begin());
  }

  #disarm(): void {
    if (this.#timer && 'refresh' in this.#timer) clearTimeout(this.#timer);
    else clearImmediate(this.#timer);
    this.#timer = undefined;
  }

  #begin(): Promise<void> | undefined {
    this.#disarm();
    if (this.#stopping.signal.aborted) return undefined;
    this.#dueAt = Infinity;
    this.#pass = Promise.resolve()
      .then(() => this.#attempt())
      .then((wait) => {
        this.#pass = undefined;
        this.#dueAt = Math.min(this.#dueAt, performance.now() + wait);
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
      this.#onError(error, ++this.#failures);
      return jitter(Math.min(FIRST_BACKOFF * 2 ** (this.#failures - 1), MAX_BACKOFF));
    }
  }
}
