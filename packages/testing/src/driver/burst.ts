import { MillraceError } from '@millrace/core';
import { checkBoolean, checkInteger, checkKeys, show } from '@millrace/core/internal';
import type { Time } from '../clock/time.js';
import type { Driver } from './driver.js';
import type { DrainOptions, TaskRun } from './runs.js';

/** One call that lets a server run: what it has run, and why it must end early. */
export class Burst {
  readonly runs: TaskRun[] = [];
  readonly #driver: Driver;
  readonly #throwOnFailure: boolean;
  readonly #maxRuns: number;
  readonly #failed: Promise<void>;
  #onFailed = (): void => {};
  #failure: { error: unknown } | undefined;
  #runsAtThisMoment = 0;

  constructor(driver: Driver, options: DrainOptions) {
    checkKeys('the drain options', options, ['throwOnFailure', 'maxRuns']);
    this.#driver = driver;
    this.#throwOnFailure = checkBoolean('throwOnFailure', options.throwOnFailure ?? false);
    this.#maxRuns = checkInteger('maxRuns', options.maxRuns ?? 10_000, 1);
    this.#failed = new Promise((resolve) => {
      this.#onFailed = resolve;
    });
  }

  add(run: TaskRun): void {
    this.runs.push(run);
    if (this.#throwOnFailure && 'error' in run) this.fail(run.error);
    if (++this.#runsAtThisMoment <= this.#maxRuns) return;
    const problem = `More than ${this.#maxRuns} attempts ran while the clock stood still, the last of ${show(run.type)}.`;
    const advice = "If no task enqueues itself or snoozes without a delay, raise 'maxRuns'.";
    this.fail(new MillraceError('WRONG_STATE', `${problem} ${advice}`, { value: run.type }));
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#driver.stopLeasing();
    this.#onFailed();
  }

  async drain(): Promise<void> {
    await this.#driver.poll();
    this.#check();
  }

  async advance(time: Time, target: number): Promise<void> {
    await this.drain();
    while (time.now() < target) {
      time.set(Math.min(this.#driver.timers.next, target));
      this.#runsAtThisMoment = 0;
      await (time.now() === target ? this.#driver.poll() : this.#driver.settle());
      this.#check();
    }
  }

  async until<T>(work: Promise<T>): Promise<T> {
    await Promise.all([this.#driver.poll(), Promise.race([work.catch(() => {}), this.#failed])]);
    await this.#driver.settle();
    this.#check();
    return work;
  }

  #check(): void {
    if (this.#failure) throw this.#failure.error;
    if (this.#driver.retired) throw closed();
  }
}

export function closed(): MillraceError {
  return new MillraceError('CLOSED', 'The test queue has been closed, or its server stopped. Make a new one.');
}
