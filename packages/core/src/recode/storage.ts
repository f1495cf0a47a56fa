import { createHash } from 'node:crypto';
import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import * as lua from './lua.generated.js';

const SCAN = script(lua.scan);
const FIELDS = script(lua.fields);
const READ = script(lua.read);
const SWAP = script(lua.swap, { once: true, durable: true });

/** Of a record; see `slots.lua`. */
const STAMP_BYTES = 42;

/** A field of a hash, or with an empty field a record. `key` comes after the queue's base. */
export interface Slot {
  key: string;
  field: string;
}

export interface Swap extends Slot {
  old: Buffer;
  replacement: Buffer;
}

export interface ScanStep {
  /** `null` at the end. */
  cursor: string | null;
  /** The keys of tasks' and schedules' records. */
  records: string[];
  /** The keys of workflows' nodes. No node has a number as high as `size`. */
  workflows: { key: string; size: number }[];
  /** Messages on their way between queues or steps, which may hold values too. */
  inTransit: number;
}

export class RecodeStorage {
  readonly #connection: Connection;
  readonly #queue: string;

  constructor(connection: Connection, queue: string) {
    this.#connection = connection;
    this.#queue = queue;
  }

  async scan(cursor: string = '0'): Promise<ScanStep> {
    type Reply = [Buffer, Buffer[], [Buffer, number][], number];
    const [next, records, workflows, inTransit] = await this.#connection.call<Reply>(SCAN, this.#queue, [cursor]);
    return {
      cursor: String(next) === '0' ? null : String(next),
      records: records.map(String),
      workflows: workflows.map(([key, size]) => ({ key: String(key), size })),
      inTransit,
    };
  }

  /** The fields of each hash. */
  async fields(keys: readonly string[]): Promise<string[][]> {
    const lists: Buffer[][] = [];
    while (lists.length < keys.length) {
      lists.push(...(await this.#connection.call<Buffer[][]>(FIELDS, this.#queue, keys.slice(lists.length))));
    }
    return lists.map((fields) => fields.map(String));
  }

  /** What is in the first few slots, and at least one. It is empty for a slot that is gone. */
  read(slots: readonly Slot[]): Promise<Buffer[]> {
    const args = slots.flatMap(({ key, field }) => [key, field]);
    return this.#connection.call(READ, this.#queue, args);
  }

  /** Says for each whether it was made, which it is only if the slot has not changed since `old` was read. */
  async swap(swaps: readonly Swap[]): Promise<boolean[]> {
    if (swaps.length === 0) return [];
    const args = swaps.flatMap(({ key, field, old, replacement }) => {
      const start = field === '' ? STAMP_BYTES : 0;
      return [key, field, createHash('sha1').update(old.subarray(start)).digest('hex'), replacement.subarray(start)];
    });
    return Array.from(String(await this.#connection.call(SWAP, this.#queue, args)), (outcome) => outcome === '1');
  }
}
