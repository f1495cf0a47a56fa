import { createHash } from 'node:crypto';
import type { Connection } from '../redis/connection.js';
import { type Argument, script } from '../redis/script.js';
import { type ArchiveEntry, tryRecord } from './file.js';
import * as lua from './lua.generated.js';
import { ARCHIVED_STATES, type ArchivedState } from './store.js';

const CLAIM = script(lua.claim, { once: true, durable: true });
const TAKE = script(lua.take);
const DROP = script(lua.drop, { once: true });
const END_TURN = script(lua.endTurn);
const RESTORE = script(lua.restore, { once: true, durable: true });

/** One server's spell of archiving one state of a queue. */
export interface ArchiveTurn {
  queue: string;
  state: ArchivedState;
  holder: string;
  /** How long other servers keep away after each `take`. */
  length: number;
  /** A task is due when its score is this old, or when this many are behind it. */
  age: number;
  keepCount: number | undefined;
}

export interface ArchiveCopy extends ArchiveEntry {
  /** Its score, in Redis's own spelling. */
  score: string;
}

type TakeReply = [
  more: number,
  now: number,
  ...copies: [id: Buffer, score: Buffer, record: Buffer, details: Buffer[]][],
];

export class ArchiveStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async claim(queue: string, states: readonly ArchivedState[]): Promise<void> {
    await this.#connection.call(CLAIM, queue, [JSON.stringify(states), 1]);
  }

  /** Returns how many claims there were. */
  async release(queue: string, states: readonly ArchivedState[] = ARCHIVED_STATES): Promise<number> {
    return this.#connection.callJson(CLAIM, queue, [JSON.stringify(states), 0]);
  }

  /** The due tasks after the first `skip`. None if it is another server's turn. */
  async take(turn: ArchiveTurn, skip: number): Promise<{ copies: ArchiveCopy[]; more: boolean }> {
    const { queue, state, holder, length, age, keepCount = '' } = turn;
    const args = [state, holder, length, skip, age, keepCount];
    const [more, archivedAt, ...tasks] = await this.#connection.call<TakeReply>(TAKE, queue, args);
    const copies = tasks.map(([id, score, record, fields]): ArchiveCopy => {
      const details = new Map<string, Buffer>();
      for (let i = 0; i < fields.length; i += 2) details.set(String(fields[i]), fields[i + 1] as Buffer);
      const finishedAt = Number(/^\d{1,13}$/.exec(String(details.get('finishedAt')))?.[0] ?? archivedAt);
      const type = tryRecord(record)?.options.type ?? '';
      return { queue, state, id: String(id), score: String(score), type, finishedAt, archivedAt, record, details };
    });
    return { copies, more: more === 1 };
  }

  /** Removes those of one `take`'s tasks that have not changed since. Returns how many. */
  drop({ queue, state }: ArchiveTurn, copies: readonly ArchiveCopy[]): Promise<number> {
    const witnesses = copies.map((copy) => [copy.id, copy.score, digestOf(copy)]);
    return this.#connection.callJson(DROP, queue, [state, JSON.stringify(witnesses)]);
  }

  async endTurn({ queue, state, holder }: ArchiveTurn): Promise<void> {
    await this.#connection.call(END_TURN, queue, [state, holder]);
  }

  /** Returns how many of the entries, all of this queue, were put back. */
  restore(queue: string, entries: readonly ArchiveEntry[], retention: number, run: boolean): Promise<number> {
    const tasks = entries.flatMap(({ id, state, record, details }): Argument[] => {
      return [id, state, record, details.size, ...[...details].flat()];
    });
    return this.#connection.callJson(RESTORE, queue, [retention, run ? 1 : 0, ...tasks]);
  }
}

/** The same as `digestOf` in drop.lua. */
function digestOf({ record, details }: ArchiveEntry): string {
  const parts = [...details].map(([field, value]) => sha1(`${field}\n`, value));
  return sha1(sha1(record), ...parts.sort());
}

function sha1(...parts: (string | Buffer)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha1')).digest('hex');
}
