import type { Connection } from '../redis/connection.js';
import { listOf, script } from '../redis/script.js';
import { sweep } from './lua.generated.js';

const SWEEP = script(sweep);

export interface SweepPolicy {
  /** Whether to take back tasks whose lease has run out. */
  recover: boolean;
  /** Without these two, dead tasks are left alone. */
  deadAge?: number;
  deadCount?: number;
}

export interface SweepReport {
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
}

export class JanitorStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async sweep(queue: string, policy: SweepPolicy): Promise<SweepReport> {
    const report = await this.#connection.callJson<SweepReport>(SWEEP, queue, [JSON.stringify(policy)]);
    return { ...report, died: listOf(report.died), dueIn: report.dueIn ?? Infinity };
  }
}
