import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import { collect, deliver } from './lua.generated.js';

const COLLECT = script(collect, { durable: true });
const DELIVER = script(deliver, { durable: true });

const ADDRESS = /^(\d+)\t([^\t]+)\t/;

interface Batch {
  byTarget: Map<string, Buffer[]>;
  /** The serial of its last entry. */
  last: string;
  parked: string[];
}

/** Any number of processes may deliver at once, and may die at any point. Each method gives how many entries it did. */
export class OutboxStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Delivers all that a queue has for others. If a target refuses, this fails once the rest have got theirs. */
  async drain(source: string, signal?: AbortSignal): Promise<number> {
    const parked = new Set<string>();
    let count = await this.forward(source, signal, (target) => parked.add(target));
    for (const ending of await Promise.allSettled([...parked].map((target) => this.unpark(source, target, signal)))) {
      if (ending.status === 'rejected') throw ending.reason;
      count += ending.value;
    }
    return count;
  }

  /** Empties the outbox. What a target does not take is parked, and `onParked` hears of each target that has such. */
  async forward(source: string, signal: AbortSignal | undefined, onParked: (target: string) => void): Promise<number> {
    let [confirmed, count] = ['0', 0];
    for (let undelivered: string[] = []; ; ) {
      const { byTarget, last, parked } = await this.#collect(source, confirmed, '', undelivered);
      for (const target of parked) onParked(target);
      if (byTarget.size === 0 || signal?.aborted) return count;
      [confirmed, undelivered] = [last, parked.filter((target) => byTarget.delete(target))];
      const deliveries = [...byTarget].map(async ([target, entries]) => {
        try {
          await this.#connection.call(DELIVER, target, [source, ...entries]);
          count += entries.length;
        } catch {
          // `unpark` meets the same error, if it lasts, and reports it.
          undelivered.push(target);
        }
      });
      await Promise.all(deliveries);
    }
  }

  /** Delivers the parked entries of one target, or fails with the reason why it does not take them. */
  async unpark(source: string, target: string, signal?: AbortSignal): Promise<number> {
    let [confirmed, count] = ['0', 0];
    for (;;) {
      const { byTarget, last } = await this.#collect(source, confirmed, target, []);
      const entries = byTarget.get(target);
      if (!entries || signal?.aborted) return count;
      await this.#connection.call(DELIVER, target, [source, ...entries]);
      [confirmed, count] = [last, count + entries.length];
    }
  }

  async #collect(source: string, confirmed: string, parkedTarget: string, undelivered: string[]): Promise<Batch> {
    const args = [confirmed, parkedTarget, ...undelivered];
    const [entries, parked] = await this.#connection.call<[Buffer[], Buffer[]]>(COLLECT, source, args);
    const batch: Batch = { byTarget: new Map(), last: confirmed, parked: parked.map(String) };
    for (const entry of entries) {
      const [, serial = batch.last, target] = ADDRESS.exec(entry.toString('utf8', 0, 512)) ?? [];
      batch.last = serial;
      if (target && !batch.byTarget.get(target)?.push(entry)) batch.byTarget.set(target, [entry]);
    }
    return batch;
  }
}
