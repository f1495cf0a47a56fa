import type { Connection } from '../redis/connection.js';
import { listOf, script } from '../redis/script.js';
import { sweep } from './lua.generated.js';

const SWEEP = script(sweep);

export interface SweepPolicy {
  /** Without these two, dead tasks are left alone. */
  deadAge?: number;
  deadCount?: number;
}

export interface SweepReport {
  recoveryRan: boolean;
  recovered: number;
  /** Tasks that have lost too many leases and are now dead. */
  died: string[];
  /** Dead tasks that were removed. */
  trimmed: number;
  /** Until the next pass has something to do; `Infinity` if nothing is planned. */
  dueIn: number;
  /** Whether anything waits for a processor, a courier or an aggregator. */
  pending: boolean;
  outbox: boolean;
  aggregating: boolean;
  /** A state that is kept for an archiver which has not been seen for hours. */
  unarchived?: string;
}

export class JanitorStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Tasks whose lease has run out are taken back only if `mayRecover`, and never by a call that was sent again. */
  async sweep(queue: string, policy: SweepPolicy, mayRecover: boolean = true): Promise<SweepReport> {
    let recover = mayRecover;
    const args = [JSON.stringify({ ...policy, recover })];
    const onRetry = (): void => {
      recover = false;
      args[0] = JSON.stringify({ ...policy, recover });
    };
    const report = await this.#connection.callJson<SweepReport>(SWEEP, queue, args, { onRetry });
    return { ...report, recoveryRan: recover, died: listOf(report.died), dueIn: report.dueIn ?? Infinity };
  }
}
