import { MillraceError } from '@millrace/core';
import { leaseToken, StandIn } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Lane } from './lane.js';
import type { Run } from './run.js';

/** The tasks of one fetch. It exists from before the fetch is sent until the last of them is settled. */
export interface Lease {
  readonly token: string;
  readonly lane: Lane;
  /** In the stand-in's table. */
  readonly row: number;
  readonly runs: Run[];
  unsettled: number;
  /** By Redis's clock; 0 until the reply has come. */
  grantedAt: number;
  /** By `performance.now()`: when the reply came, and when the call that last extended the lease was sent. */
  receivedAt: number;
  renewedAt: number;
  lost: boolean;
  /** Cancels that came before their task did. */
  cancelled: Map<string, MillraceError> | undefined;
}

const TOKENS_PER_CALL = 500;
/** On a busy machine, a shorter lease could run out while the stand-in is still loading. */
const SHORT_LEASE = 5000;

/** Holds a server's leases and keeps them alive. */
export class Leases {
  readonly #host: Host;
  readonly #abort: (run: Run, reason: MillraceError) => void;
  readonly #held = new Map<string, Lease>();
  readonly #standIn = new StandIn();
  readonly #renewing = new Set<Lane>();
  #serial = 0;

  constructor(host: Host, abort: (run: Run, reason: MillraceError) => void) {
    this.#host = host;
    this.#abort = abort;
    host.hints.on('cancel', (token, id, reason) => this.#cancel(token, id, reason));
  }

  /** Resolves when leases can be taken. */
  async start(): Promise<void> {
    const { id: server, broker, config, loops, reporter } = this.#host;
    const settings = { connection: broker.connection.settings, server, leaseLength: config.lease };
    const watching = this.#standIn.start(settings, (reason) => {
      const effect = "A handler that blocks the event loop for longer than 'lease' may run twice; only one run counts.";
      reporter.warn('NO_RENEWAL_THREAD', `Leases are renewed on the main thread only, because ${reason}. ${effect}`);
    });
    const loop = loops.add('Lease renewal', async () => {
      this.#standIn.table.beat();
      this.#renewOlderThan(config.lease / 4);
      return config.lease / 8;
    });
    loop.wake();
    if (config.lease < SHORT_LEASE) await watching;
  }

  stop(): Promise<void> {
    return this.#standIn.stop();
  }

  open(lane: Lane): Lease {
    const token = leaseToken(this.#host.id, ++this.#serial);
    const row = this.#standIn.table.enter(this.#serial, this.#standIn.numberOf(lane.queue));
    const lease: Lease = {
      token,
      lane,
      row,
      runs: [],
      unsettled: 0,
      grantedAt: 0,
      receivedAt: 0,
      renewedAt: performance.now(),
      lost: false,
      cancelled: undefined,
    };
    this.#held.set(token, lease);
    return lease;
  }

  close(lease: Lease): void {
    if (this.#held.delete(lease.token)) this.#standIn.table.leave(lease.row);
  }

  /** How many leased tasks are running, or have an outcome that Redis has not confirmed. */
  unsettled(): number {
    let count = 0;
    for (const lease of this.#held.values()) count += lease.unsettled;
    return count;
  }

  /** The runs that have not ended, oldest first. */
  *running(): Iterable<Run> {
    for (const lease of this.#held.values()) for (const run of lease.runs) if (!run.ended) yield run;
  }

  /** Also learns which leases are lost and which tasks are cancelled. */
  async renew(lane: Lane, leases: readonly Lease[]): Promise<void> {
    const { broker, config } = this.#host;
    for (let start = 0; start < leases.length; start += TOKENS_PER_CALL) {
      const [batch, sentAt] = [leases.slice(start, start + TOKENS_PER_CALL), performance.now()];
      const tokens = batch.map(({ token }) => token);
      const { lost, cancelled } = await broker.leases.renew(lane.queue, tokens, config.lease, false);
      for (const lease of batch) lease.renewedAt = sentAt;
      for (const { token, id, reason } of cancelled) this.#cancel(token, id, reason);
      for (const token of lost) this.#lose(token);
    }
  }

  /** Each queue renews by itself, so that one whose node is down holds up no other. */
  #renewOlderThan(age: number): void {
    const [due, before] = [new Map<Lane, Lease[]>(), performance.now() - age];
    for (const lease of this.#held.values()) {
      if (lease.grantedAt === 0 || lease.lost || lease.renewedAt > before || this.#renewing.has(lease.lane)) continue;
      if (!due.get(lease.lane)?.push(lease)) due.set(lease.lane, [lease]);
    }
    for (const [lane, leases] of due) {
      this.#renewing.add(lane);
      this.renew(lane, leases)
        .catch((error: MillraceError) => error.code === 'CLOSED' || this.#host.reporter.error('Lease renewal', error))
        .finally(() => this.#renewing.delete(lane));
    }
  }

  #lose(token: string): void {
    const lease = this.#held.get(token);
    if (!lease) return;
    lease.lost = true;
    const message = "The task's lease ran out, and another server may be running it.";
    for (const run of lease.runs) this.#abort(run, new MillraceError('LEASE_LOST', message));
  }

  #cancel(token: string, id: string, reason: string): void {
    const lease = this.#held.get(token);
    if (!lease) return;
    const message = `The task was cancelled${reason ? `: ${reason}` : '.'}`;
    const error = new MillraceError('TASK_CANCELLED', message, { value: reason });
    const run = lease.runs.find((candidate) => candidate.id === id);
    if (run) this.#abort(run, error);
    else lease.cancelled = (lease.cancelled ?? new Map()).set(id, error);
  }
}
