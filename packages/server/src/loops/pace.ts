import { MAX_TIMER } from '@millrace/core/internal';

/** The time by which a server waits for what Redis says is due. The test kit puts its own clock here. */
export interface Pace {
  /** Whether Redis's clock can move while a task runs, so that leases have to be renewed. */
  readonly flows: boolean;
  now(): number;
  /** Never calls at once. Gives a function that cancels the call. */
  after(inMs: number, action: () => void): () => void;
  /** The wait before a pass that nothing is known to be due for. */
  poll(interval: number): number;
}

export const REAL_TIME: Pace = {
  flows: true,
  now: () => performance.now(),
  after(inMs, action) {
    if (inMs <= 0) {
      const immediate = setImmediate(action);
      return () => clearImmediate(immediate);
    }
    const timer = setTimeout(action, Math.ceil(Math.min(inMs, MAX_TIMER)));
    return () => clearTimeout(timer);
  },
  // Cuts up to a tenth, so that servers that started together do not keep calling together.
  poll: (interval) => interval * (1 - Math.random() / 10),
};
