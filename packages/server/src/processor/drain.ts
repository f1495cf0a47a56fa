import { MillraceError } from '@millrace/core';
import type { Processor } from './processor.js';

/** Past `shutdownTimeout`, for aborted handlers to stop and for Redis to take their tasks back. */
const LAST_WORD = 2000;

/** Stops leasing, lets running tasks finish for `timeout`, and hands the rest back. Gives how many could not be. */
export async function drain(processor: Processor, timeout: number): Promise<number> {
  const reason = new MillraceError('SHUTDOWN', 'The server is stopping. The task will run again elsewhere.');
  const abort = (started: boolean): void => {
    // Backwards, because each goes to the front.
    for (const run of [...processor.leases.running()].reverse()) {
      if (started || run.startedAt === 0) processor.runner.abort(run, reason);
    }
  };
  processor.stopLeasing();
  abort(false);
  if (!(await settledWithin(processor, timeout))) {
    abort(true);
    await settledWithin(processor, LAST_WORD);
  }
  return processor.leases.unsettled();
}

function settledWithin(processor: Processor, timeout: number): Promise<boolean> {
  return new Promise((resolve) => {
    const end = (settled: boolean): void => {
      clearTimeout(timer);
      processor.onPumped = undefined;
      resolve(settled);
    };
    const timer = setTimeout(end, timeout, false);
    processor.onPumped = (): void => {
      if (!processor.owing) end(true);
    };
    processor.wake();
  });
}
