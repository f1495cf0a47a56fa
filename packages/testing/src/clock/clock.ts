import type { Duration, Instant } from '@millrace/core';
import { checkFunction, invalid, parseDuration, parseInstant } from '@millrace/core/internal';
import type { DrainOptions, TaskRun } from '../driver/runs.js';
import type { Time } from './time.js';

/** The time of one test queue. It stands still until it is moved, and nothing else in the process sees it. */
export interface TestClock {
  now(): Date;
  /**
   * Moves the time forward, stopping at each moment when something is due to run it. Gives the attempts, in order.
   *
   * @example
   * const runs = await queue.clock.advance('30d');
   */
  advance(by: Duration, options?: DrainOptions): Promise<TaskRun[]>;
  /** Like `advance`, up to and including a time. */
  advanceTo(time: Instant, options?: DrainOptions): Promise<TaskRun[]>;
  /** Moves the time forward and runs nothing, as if every server were down for that long. */
  skip(by: Duration): void;
  /**
   * Calls `listener` now and whenever the time moves, before anything runs.
   *
   * @example
   * queue.clock.onChange((now) => vi.setSystemTime(now));
   */
  onChange(listener: (now: Date) => void): void;
}

export interface Mover {
  advanceTo(time: number, options: DrainOptions): Promise<TaskRun[]>;
  skipTo(time: number): void;
}

export function makeClock(time: Time, mover: Mover): TestClock {
  const after = (by: Duration): number => parseInstant('The new time', time.now() + parseDuration('The duration', by));
  return {
    now: () => new Date(time.now()),
    advance: async (by, options = {}) => mover.advanceTo(after(by), options),
    async advanceTo(instant, options = {}) {
      const target = parseInstant('The time', instant);
      if (target >= time.now()) return mover.advanceTo(target, options);
      throw invalid('The time', instant, `must not be before the clock's, ${new Date(time.now()).toISOString()}`);
    },
    skip: (by) => mover.skipTo(after(by)),
    onChange(listener) {
      time.listeners.push(checkFunction('The listener', listener));
      listener(new Date(time.now()));
    },
  };
}
