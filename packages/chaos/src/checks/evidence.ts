import type { Ledger, Run, Story } from '../ledger/ledger.js';

/** What Redis holds and says once the queues have drained. */
export interface Remains {
  /** Keys that belong to no idle queue and do not expire. */
  keys: string[];
  /** How many tasks are still counted in a state, by `<queue> <state>`. */
  unfinished: Record<string, number>;
  /** Redis's own count of completed tasks. */
  completions: number;
}

export interface Evidence {
  ledger: Ledger;
  /** The time of each tick that the schedule has passed. */
  ticks: readonly number[];
  remains: Remains;
}

/** Yields a sentence for each violation. */
export type Check = (evidence: Evidence) => Iterable<string>;

export type SettledRun = Required<Run>;

/** A run that lost its lease may overlap its replacement, as documented. Order and limits are judged by the others. */
export function settledRuns({ runs }: Story): SettledRun[] {
  return runs.filter((run): run is SettledRun => run.settledAt !== undefined);
}

export function hasSucceeded({ runs }: Story): boolean {
  return runs.some((run) => run.succeeded);
}
