import { MillraceError } from '@millrace/core';
import { type ExchangeReply, type StorageError, TaskRecord } from '@millrace/core/internal';
import type { Host } from '../host.js';
import { Announcer } from './announcer.js';
import type { Lane, Unsettled } from './lane.js';
import type { Lease } from './leases.js';
import { RELEASE, unreadableOutcome } from './outcomes.js';
import type { Processor } from './processor.js';
import { Run } from './run.js';

/** An outcome that keeps failing inside the script is given up, so that it stops no other. Its task runs again. */
const MAX_REFUSALS = 5;

/** Makes the one call of the fast path: it settles finished tasks and leases new ones. */
export class Exchanger {
  readonly #host: Host;
  readonly #processor: Processor;
  readonly #announcer: Announcer;

  constructor(host: Host, processor: Processor) {
    this.#host = host;
    this.#processor = processor;
    this.#announcer = new Announcer(host);
  }

  /** `wanted` slots have been set aside. Never rejects. */
  async exchange(lane: Lane, wanted: number): Promise<void> {
    const { slots, leases } = this.#processor;
    const settlements = lane.takeOutcomes();
    const lease = wanted > 0 ? leases.open(lane) : undefined;
    const caps = lease && slots.caps();
    let promised = wanted;
    const giveBack = (): void => {
      slots.giveBack(lane, promised);
      promised = 0;
    };
    const onTrouble = (error: Error): void => {
      giveBack();
      this.#noteTrouble(lane, error);
    };
    lane.inFlight++;
    if (lease) [lane.hinted, lane.cappedAt] = [false, Infinity];
    const endedBefore = slots.ended;

    let reply: ExchangeReply;
    try {
      const { broker, config } = this.#host;
      const request = { settlements, token: lease?.token ?? '', wanted, leaseLength: config.lease, caps, onTrouble };
      reply = await broker.leases.exchange(lane.queue, request);
    } catch (error) {
      lane.inFlight--;
      giveBack();
      if (lease) leases.close(lease);
      return this.#handleRefusal(lane, settlements, error as StorageError);
    }
    if (lane.trouble) this.#endTrouble(lane);
    this.#confirm(settlements, reply);
    if (reply.wroteOutbox) this.#host.hints.emit('outbox', lane.queue);
    if (lease) {
      lane.backlog = reply.more;
      if (!reply.more && caps && (caps.at(-1) as number) < wanted) lane.cappedAt = endedBefore;
      if (reply.retryIn > 0) this.#processor.remind(lane, reply.retryIn);
      [lease.grantedAt, lease.receivedAt] = [reply.now, performance.now()];
      // After a freeze or an outage the lease may have run out on its way here, and its tasks be running elsewhere.
      const late = reply.ids.length > 0 && lease.receivedAt - lease.renewedAt > this.#host.config.lease / 2;
      const doubtful = late && !(await this.#renew(lease));
      giveBack();
      this.#admit(lease, reply, doubtful);
    }
    lane.inFlight--;
    this.#processor.wake(lane);
  }

  async #renew(lease: Lease): Promise<boolean> {
    await this.#processor.leases.renew(lease.lane, [lease]).catch(() => {});
    return !lease.lost && performance.now() - lease.renewedAt < this.#host.config.lease;
  }

  /** Starts the tasks of a lease, and hands back those that cannot start. */
  #admit(lease: Lease, { ids, records }: ExchangeReply, doubtful: boolean): void {
    const processor = this.#processor;
    if (ids.length === 0 || lease.lost) return processor.leases.close(lease);
    lease.unsettled = ids.length;
    const returned: Unsettled[] = [];
    for (let i = 0; i < ids.length; i++) {
      const id = ids[i] as string;
      if (doubtful || !processor.leasing || !processor.slots.hasRoomIn(lease.lane)) {
        returned.push({ lease, token: lease.token, id, outcome: RELEASE });
        continue;
      }
      try {
        const run = new Run(processor.runner, lease, id, new TaskRecord(records[i] ?? missingRecord()));
        processor.slots.occupy(run);
        lease.runs.push(run);
      } catch (error) {
        processor.settle({ lease, token: lease.token, id, outcome: unreadableOutcome(error) });
        this.#announcer.unreadable(lease.lane.queue, id, error);
      }
    }
    // Backwards, because each goes to the front.
    for (const outcome of returned.reverse()) processor.settle(outcome);
    for (const run of lease.runs) processor.runner.begin(run);
  }

  #confirm(settlements: readonly Unsettled[], { verdicts }: ExchangeReply): void {
    for (const settlement of settlements) {
      this.#announcer.settled(settlement, verdicts?.get(`${settlement.token}\n${settlement.id}`));
      this.#forget(settlement);
    }
  }

  #forget({ lease }: Unsettled): void {
    if (--lease.unsettled === 0) this.#processor.leases.close(lease);
  }

  #noteTrouble(lane: Lane, error: Error): void {
    if (!lane.trouble) {
      const cause = error.message || (error as NodeJS.ErrnoException).code;
      this.#host.reporter.warn('REDIS_UNAVAILABLE', `Redis is not available (${cause}). The server keeps trying.`);
    }
    lane.trouble = error;
    this.#processor.wake(lane);
  }

  #endTrouble(lane: Lane): void {
    [lane.trouble, lane.refusals, lane.hinted] = [undefined, 0, true];
    this.#host.reporter.write('info', { queue: lane.queue }, 'Redis is available again');
  }

  /** Redis answered with an error that sending the same call again at once would not change. */
  #handleRefusal(lane: Lane, settlements: readonly Unsettled[], error: StorageError): void {
    if (error.code === 'CLOSED') return;
    this.#host.reporter.error(`Leasing from '${lane.queue}'`, error);
    lane.trouble = error;
    if (++lane.refusals >= MAX_REFUSALS && error.mayHaveRun) for (const given of settlements) this.#forget(given);
    else lane.outcomes.unshift(...settlements);
    const resume = (): void => {
      lane.backoff = undefined;
      this.#processor.wake(lane);
    };
    lane.backoff ??= setTimeout(resume, Math.min(50 * 2 ** lane.refusals, 2000));
    this.#processor.wake(lane);
  }
}

function missingRecord(): never {
  const message = "The task's record is gone. Check that Redis's maxmemory-policy is noeviction.";
  throw new MillraceError('NOT_FOUND', message);
}
