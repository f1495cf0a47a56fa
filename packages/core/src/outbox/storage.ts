import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import { collect, deliver } from './lua.generated.js';

const COLLECT = script(collect, { durable: true });
const DELIVER = script(deliver, { durable: true });

const ADDRESS = /^(\d+)\t([^\t]+)\t/;

export class OutboxStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /**
   * Delivers what is in a queue's outbox until it is empty, and returns how many entries that was. Any number of
   * processes may do so at once, and may die at any point.
   */
  async drain(source: string, signal?: AbortSignal): Promise<number> {
    let [confirmed, count] = ['0', 0];
    for (;;) {
      const entries = await this.#connection.call<Buffer[]>(COLLECT, source, [confirmed]);
      if (entries.length === 0 || signal?.aborted) return count;
      const byTarget = new Map<string, Buffer[]>();
      for (const entry of entries) {
        const [, serial = confirmed, target] = ADDRESS.exec(entry.toString('utf8', 0, 512)) ?? [];
        confirmed = serial;
        if (target) byTarget.set(target, [...(byTarget.get(target) ?? []), entry]);
      }
      await Promise.all([...byTarget].map(([target, own]) => this.#connection.call(DELIVER, target, [source, ...own])));
      count += entries.length;
    }
  }
}
