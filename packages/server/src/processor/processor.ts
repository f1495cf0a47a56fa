import type { Router } from '../handlers/router.js';
import type { Host } from '../host.js';
import { Exchanger } from './exchanger.js';
import { Lane, type Share, type Unsettled } from './lane.js';
import { Leases } from './leases.js';
import { Runner } from './runner.js';
import { Slots } from './slots.js';

/** Two calls for each queue keep Redis and Node at work at the same time. */
const MAX_IN_FLIGHT = 2;

/**
 * Decides when to call Redis, for which queue, and for how many tasks. Whatever happens (a reply, the end of a task, a
 * message) asks for one `pump`, so all that happened in a tick shares its calls.
 */
export class Processor {
  readonly slots: Slots;
  readonly leases: Leases;
  readonly runner: Runner;
  /** Called when there is work that no slot is free for. */
  onSaturated: (() => void) | undefined;
  /** Called after each pump. */
  onPumped: (() => void) | undefined;
  readonly #host: Host;
  readonly #exchanger: Exchanger;
  readonly #lanes = new Map<string, Lane>();
  /** The lanes that may have something to do. A pump looks at no other, however many queues are served. */
  readonly #awake = new Set<Lane>();
  #leasing = true;
  #pumpDue = false;

  constructor(host: Host, router: Router) {
    this.#host = host;
    this.slots = new Slots(host.config);
    this.leases = new Leases(host, (run, reason) => this.runner.abort(run, reason));
    this.runner = new Runner(host, router, this);
    this.#exchanger = new Exchanger(host, this);
    host.hints.on('work', (queue) => this.hint(this.#lanes.get(queue)));
  }

  get leasing(): boolean {
    return this.#leasing;
  }

  /** Whether any task is running or any call is due or under way. */
  get busy(): boolean {
    const calling = (lane: Lane): boolean => lane.inFlight > 0 || lane.outcomes.length > 0;
    return this.#pumpDue || this.slots.running > 0 || [...this.#awake].some(calling);
  }

  /** Whether Redis is still owed an outcome, or may be about to hand over tasks. */
  get owing(): boolean {
    const fetching = (lane: Lane): boolean => lane.inFlight > 0 && !lane.trouble;
    return this.leases.unsettled() > 0 || [...this.#awake].some(fetching);
  }

  /** Whether some queue has tasks that wait for a slot. */
  get saturated(): boolean {
    const waits = (lane: Lane): boolean => this.#isHungry(lane) && lane.share.used < lane.share.rule.concurrency;
    return [...this.#awake].some((lane) => (this.slots.free <= 0 && waits(lane)) || lane.cappedAt < Infinity);
  }

  lanes(): Lane[] {
    return [...this.#lanes.values()];
  }

  serve(queue: string, share: Share): void {
    this.#lanes.set(queue, new Lane(queue, share));
    this.hint(this.#lanes.get(queue));
  }

  retire(queue: string): void {
    const lane = this.#lanes.get(queue) as Lane;
    lane.retired = true;
    lane.forgetReminder?.();
    this.#lanes.delete(queue);
  }

  resize(limit: number): void {
    this.slots.limit = limit;
    for (const lane of this.#awake) if (lane.cappedAt < Infinity) lane.hinted = true;
    this.wake();
  }

  stopLeasing(): void {
    this.#leasing = false;
    this.wake();
  }

  /** Undoes `stopLeasing`, for the test kit, whose server leases only during a drain. */
  resumeLeasing(): void {
    this.#leasing = true;
    for (const lane of this.#lanes.values()) this.hint(lane);
  }

  async close(): Promise<void> {
    for (const lane of [...this.#lanes.values(), ...this.#awake]) {
      lane.forgetReminder?.();
      clearTimeout(lane.backoff);
    }
    this.runner.close();
    await this.leases.stop();
  }

  hint(lane: Lane | undefined): void {
    if (!lane) return;
    lane.hinted = true;
    this.wake(lane);
  }

  remind(lane: Lane, inMs: number): void {
    lane.forgetReminder?.();
    if (this.#leasing) lane.forgetReminder = this.#host.loops.pace.after(inMs, () => this.hint(lane));
  }

  settle(outcome: Unsettled): void {
    const { lane } = outcome.lease;
    if (lane.outcomes.push(outcome) === 1) this.wake(lane);
  }

  wake(lane?: Lane): void {
    if (lane) this.#awake.add(lane);
    if (this.#pumpDue) return;
    this.#pumpDue = true;
    process.nextTick(this.#pump);
  }

  readonly #pump = (): void => {
    this.#pumpDue = false;
    const hungry: Lane[] = [];
    for (const lane of this.#awake) {
      if (this.#isHungry(lane)) hungry.push(lane);
      else this.#takeBackSlots(lane);
    }
    if (hungry.length > 0) {
      this.slots.deal(hungry);
      if (this.onSaturated && this.saturated) this.onSaturated();
    }
    for (const lane of this.#awake) this.#send(lane);
    this.onPumped?.();
  };

  /** A lane that has outcomes to send asks for tasks too: it costs nothing, and an ended task may have freed a key. */
  #isHungry(lane: Lane): boolean {
    if (!this.#leasing || lane.trouble || lane.retired || this.runner.suspects.needSolitude) return false;
    return lane.backlog || lane.hinted || lane.outcomes.length > 0 || lane.cappedAt < this.slots.ended;
  }

  #takeBackSlots(lane: Lane): void {
    this.slots.giveBack(lane, lane.allotted);
    lane.allotted = 0;
  }

  #send(lane: Lane): void {
    // A lane in trouble that has nothing to say still calls, to learn when the trouble is over.
    let probing = lane.trouble !== undefined && lane.inFlight === 0 && this.#leasing && !lane.retired;
    while (!lane.backoff && lane.inFlight < MAX_IN_FLIGHT) {
      const wanted = lane.inFlight === 0 || this.#isHungry(lane) ? Math.min(lane.allotted, this.slots.perFetch) : 0;
      if (wanted === 0 && lane.outcomes.length === 0 && !probing) break;
      lane.allotted -= wanted;
      probing = false;
      void this.#exchanger.exchange(lane, wanted);
    }
    const waits = lane.backlog || lane.hinted || lane.cappedAt < Infinity;
    const busy = lane.inFlight > 0 || lane.allotted > 0 || lane.outcomes.length > 0 || lane.backoff;
    if (!busy && (lane.retired || !waits)) this.#awake.delete(lane);
  }
}
