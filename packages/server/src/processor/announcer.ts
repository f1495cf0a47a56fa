import { toErrorInfo } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Unsettled } from './lane.js';
import { Run } from './run.js';

/** Logs and emits how attempts ended, once Redis has recorded it. */
export class Announcer {
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  settled(settlement: Unsettled, verdict: 'refused' | 'cancelled' | 'missing' | undefined): void {
    const { reporter, hints } = this.#host;
    const { outcome } = settlement;
    if (!(settlement instanceof Run)) {
      if (outcome.kind === 'dead' && !verdict) hints.emit('died', settlement.lease.lane.queue, settlement.id, true);
    } else if (verdict === 'cancelled') {
      reporter.emit('cancelled', settlement.describe());
    } else if (verdict) {
      const why = verdict === 'refused' ? 'its lease had run out' : 'its record is gone';
      reporter.write('warn', settlement.logFields(), `The task's outcome does not count, because ${why}`);
      reporter.emit('leaseLost', settlement.describe());
    } else if (outcome.kind === 'complete') {
      if (reporter.listeners.completed.length === 0) return;
      reporter.emit('completed', { ...settlement.describe(), result: settlement.value });
    } else if (outcome.kind === 'retry' || outcome.kind === 'dead') {
      this.#failed(settlement, outcome);
    } else {
      reporter.emit('released', settlement.describe());
    }
  }

  unreadable(queue: string, taskId: string, error: unknown): void {
    const { code = 'CORRUPT_RECORD', message } = toErrorInfo(error);
    this.#host.reporter.warn(code, message, { queue, taskId });
  }

  #failed(run: Run, outcome: Extract<Run['outcome'], { error: object }>): void {
    const { reporter, hints } = this.#host;
    const event = { ...run.describe(), error: run.value };
    const fields = { ...run.logFields(), err: outcome.error };
    reporter.emit('failed', event);
    if (outcome.kind === 'retry') {
      reporter.write('warn', { ...fields, retryIn: outcome.delay }, 'The task failed and will be retried');
      reporter.emit('retry', { ...event, delay: outcome.delay });
    } else {
      reporter.write('error', fields, 'The task failed and is now in the dead letters');
      reporter.emit('dead', event);
      hints.emit('died', run.queue, run.id, false);
    }
  }
}
