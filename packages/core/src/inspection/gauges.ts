import type { Connection } from '../redis/connection.js';
import { listOf, script } from '../redis/script.js';
import type { Priority, TaskState } from '../tasks/options.js';
import type { StoredRateLimit } from '../tasks/settings.js';
import * as lua from './lua.generated.js';

const STATS = script(lua.stats);
const HISTORY = script(lua.history);
const KEYS = script(lua.keys);
const WATCH = script(lua.watch);

const MAX_KEYS_AT_ONCE = 200;

export interface QueueReading {
  /** Redis's clock. */
  now: number;
  counts: Record<TaskState, number>;
  priorities: Record<Priority, number>;
  oldestPendingAge: number;
  keys: number;
  /** The queue's `meta` hash. */
  meta: Record<string, string | number | undefined>;
}

/** The running totals at a time. */
export interface Checkpoint {
  time: number;
  completed: number;
  failed: number;
}

export interface KeyReading {
  key: string;
  pending: number;
  active: number;
  paused: boolean;
  heldUntil?: number;
  owner?: string;
  next?: string;
  concurrency?: number;
  ordered: boolean;
  rateLimit?: StoredRateLimit[];
}

/** Reads the figures of one queue. */
export class QueueGauges {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async read(queue: string): Promise<QueueReading> {
    for (;;) {
      const reading = await this.#connection.callJson<QueueReading & { unsure: boolean }>(STATS, queue);
      if (!reading.unsure) return reading;
    }
  }

  /** The starts of the last `count` periods in which an attempt ended, and then this moment. */
  async checkpoints(queue: string, period: 'minute' | 'day', count: number): Promise<Checkpoint[]> {
    const reply = await this.#connection.call<Buffer[]>(HISTORY, queue, [period, count]);
    return reply.map((line) => {
      const [time = 0, completed = 0, failed = 0] = line.toString().split(' ').map(Number);
      return { time, completed, failed };
    });
  }

  /** Up to about `count` keys. The cursor is `'0'` at the start and at the end. */
  async keys(queue: string, cursor: string, count: number): Promise<{ keys: KeyReading[]; cursor: string }> {
    const args = ['', cursor, Math.min(count, MAX_KEYS_AT_ONCE)];
    const page = await this.#connection.callJson<{ keys: KeyReading[]; cursor: string }>(KEYS, queue, args);
    return { keys: listOf(page.keys), cursor: page.cursor };
  }

  async key(queue: string, key: string): Promise<KeyReading | undefined> {
    return listOf((await this.#connection.callJson<{ keys: KeyReading[] }>(KEYS, queue, [key])).keys)[0];
  }

  /** Has the queue publish its events for the next `length` milliseconds, on whichever node it is. */
  async watch(queue: string, length: number): Promise<void> {
    await this.#connection.call(WATCH, queue, [length]);
  }
}
