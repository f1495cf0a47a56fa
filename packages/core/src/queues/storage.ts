import { pauseKey } from '../flow/lua.generated.js';
import { type Connection, SYSTEM } from '../redis/connection.js';
import { script } from '../redis/script.js';
import type { StoredRateLimit } from '../tasks/settings.js';
import { configure, list } from './lua.generated.js';

const CONFIGURE = script(configure, { once: true, durable: true });
const PAUSE_KEY = script(pauseKey, { once: true, durable: true });
const LIST = script(list);

/** Fields of a queue's `meta` to change. `null` removes one. */
export interface QueueChanges {
  paused?: 1 | null;
  concurrency?: number | null;
  rateLimit?: StoredRateLimit[] | null;
  maxPending?: number | null;
  heldUntil?: null;
}

export class QueueStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Sorted, with each partition under its own name. */
  async names(): Promise<string[]> {
    return (await this.#connection.call<Buffer[]>(LIST, SYSTEM)).map(String).sort();
  }

  async configure(queue: string, changes: QueueChanges): Promise<void> {
    const fields = { ...changes, rateLimit: changes.rateLimit && JSON.stringify(changes.rateLimit) };
    await this.#connection.call(CONFIGURE, queue, [JSON.stringify(fields)]);
  }

  async pauseKey(queue: string, key: string, paused: boolean): Promise<void> {
    await this.#connection.call(PAUSE_KEY, queue, [key, paused ? 1 : 0]);
  }
}
