import { PRIORITIES } from '@millrace/core/internal';
import type { ServerConfig } from '../options.js';
import { type Lane, MAX_PER_EXCHANGE } from './lane.js';
import type { Run } from './run.js';

/** Counts a server's slots and deals the free ones out to its queues. */
export class Slots {
  limit: number;
  running = 0;
  /** Set aside for fetches, sent or not. A server never leases more than it can start. */
  promised = 0;
  /** How many runs have ended. */
  ended = 0;
  readonly #config: ServerConfig;
  readonly #runningByLevel = PRIORITIES.map(() => 0);

  constructor(config: ServerConfig) {
    this.limit = config.concurrency.min;
    this.#config = config;
  }

  get free(): number {
    return this.limit - this.running - this.promised;
  }

  /** Half of the slots, so that Redis fills one half while Node runs the other. */
  get perFetch(): number {
    return this.#config.withheld ? MAX_PER_EXCHANGE : Math.min(Math.ceil(this.limit / 2), MAX_PER_EXCHANGE);
  }

  hasRoomIn({ share }: Lane): boolean {
    return this.free > 0 && share.used < share.rule.concurrency;
  }

  occupy(run: Run): void {
    this.#count(run, 1);
  }

  vacate(run: Run): void {
    this.#count(run, -1);
    this.ended++;
  }

  giveBack(lane: Lane, count: number): void {
    this.promised -= count;
    lane.share.used -= count;
  }

  /** For each priority, how many more tasks of it and those below it may start; undefined without `reserve`. */
  caps(): number[] | undefined {
    let [fromHereDown, cap] = [this.running, Infinity];
    return this.#config.withheld?.map((withheld, level) => {
      cap = Math.min(cap, Math.max(0, this.limit - withheld - fromHereDown));
      fromHereDown -= this.#runningByLevel[level] as number;
      return cap;
    });
  }

  /**
   * Deals out the free slots one at a time, by smooth weighted round robin, so the mix is the same for one slot as for
   * a thousand. A lane keeps its slots until it can fetch, and gives back those it has no tasks for.
   */
  deal(hungry: Lane[]): void {
    // Caps are exact only while no other fetch is under way.
    if (this.#config.withheld && this.promised > 0) return;
    let lanes = hungry.filter((lane) => this.#roomIn(lane) > 0);
    while (lanes.length > 0 && this.free > 0) {
      const lane = lanes.length === 1 ? (lanes[0] as Lane) : this.#nextOf(lanes);
      const count = lanes.length === 1 || this.#config.withheld ? Math.min(this.free, this.#roomIn(lane)) : 1;
      lane.allotted += count;
      lane.share.used += count;
      this.promised += count;
      if (this.#config.withheld) return;
      if (this.#roomIn(lane) <= 0) lanes = lanes.filter((other) => this.#roomIn(other) > 0);
    }
  }

  #nextOf(lanes: readonly Lane[]): Lane {
    let floor = 0;
    if (this.#config.strict) for (const { share } of lanes) floor = Math.max(floor, share.rule.weight);
    let [best, total] = [undefined as Lane | undefined, 0];
    for (const lane of lanes) {
      if (lane.share.rule.weight < floor) continue;
      const weight = lane.share.rule.weight / (lane.share.partitions || 1);
      lane.credit += weight;
      total += weight;
      if (!best || lane.credit > best.credit) best = lane;
    }
    (best as Lane).credit -= total;
    return best as Lane;
  }

  #roomIn(lane: Lane): number {
    const underCap = lane.share.rule.concurrency - lane.share.used;
    // One message is no reason to keep every slot from the other queues for a round trip.
    const expectsMany = (lane.backlog || this.#config.strict) && !this.#config.withheld;
    return expectsMany ? underCap : Math.min(underCap, this.perFetch - lane.allotted);
  }

  #count(run: Run, change: number): void {
    this.running += change;
    run.lease.lane.share.used += change;
    if (!this.#config.withheld) return;
    const level = PRIORITIES.indexOf(run.record.options.priority ?? 'normal');
    this.#runningByLevel[level] = (this.#runningByLevel[level] ?? 0) + change;
  }
}
