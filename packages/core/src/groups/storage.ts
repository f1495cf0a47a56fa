import { createHash } from 'node:crypto';
import type { Connection } from '../redis/connection.js';
import { listOf, script } from '../redis/script.js';
import type { NamePage } from '../schedules/page.js';
import type { ErrorInfo } from '../tasks/error-info.js';
import { parseJson } from '../tasks/info.js';
import { frameParcels, type Parcel } from '../tasks/parcel.js';
import * as lua from './lua.generated.js';

// A claim that is sent twice holds groups that nobody works on, which costs time but loses nothing.
const CLAIM = script(lua.claim);
const SETTLE = script(lua.settle, { once: true, durable: true });
const RELEASE = script(lua.release);
const FLUSH = script(lua.flush, { once: true });
const TYPES = script(lua.types);
const LIST = script(lua.list);

/** When the groups of a type are due. Durations are milliseconds. */
export interface GroupPolicy {
  gracePeriod: number;
  maxDelay: number;
  maxSize: number;
}

export interface GroupMember {
  id: string;
  record: Buffer;
}

/** The front of a group, held for one server. Times are by Redis's clock. */
export interface GroupClaim {
  queue: string;
  type: string;
  group: string;
  /** In the order they joined. */
  members: GroupMember[];
  /** How many tries in a row have failed. */
  failures: number;
  claimedAt: number;
  heldUntil: number;
}

export interface GroupFailures {
  failures: number;
  error: ErrorInfo;
}

export interface StoredGroup extends Partial<GroupFailures> {
  type: string;
  group: string;
  size: number;
  oldestAt: number;
  newestAt: number;
  dueAt: number | undefined;
}

export interface StoredGroupType {
  type: string;
  groups: number;
  /** The milliseconds until one is due. Infinity until a server that aggregates the type has looked. */
  dueIn: number;
}

/** What becomes of a claim's members: those in `errors`, by id, die, and the rest are in `batch`. */
export interface GroupOutcome {
  batch: Parcel | undefined;
  errors: ReadonlyMap<string, ErrorInfo>;
}

type ClaimReply = [dueIn: number, heldUntil: number, now: number, claims: [Buffer, Buffer, Buffer[], Buffer[]][]];
type GroupReply = [name: Buffer, size: number, oldestAt: number, newestAt: number, dueAt: number, failures: Buffer];

const GROUPS_PER_CLAIM = 50;

export class GroupStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Holds some of a type's due groups for `holdFor` milliseconds, and says in how many the next is due. */
  async claim(
    queue: string,
    type: string,
    { gracePeriod, maxDelay, maxSize }: GroupPolicy,
    holdFor: number,
  ): Promise<{ claims: GroupClaim[]; dueIn: number }> {
    const args = [type, JSON.stringify({ gracePeriod, maxDelay, maxSize }), holdFor, GROUPS_PER_CLAIM];
    const [dueIn, heldUntil, claimedAt, replies] = await this.#connection.call<ClaimReply>(CLAIM, queue, args);
    const claims = replies.map(([group, failures, ids, records]) => ({
      ...{ queue, type, group: group.toString(), claimedAt, heldUntil },
      members: ids.map((id, index) => ({ id: id.toString(), record: records[index] as Buffer })),
      failures: parseJson<GroupFailures>(failures.toString())?.failures ?? 0,
    }));
    return { claims, dueIn: dueIn < 0 ? Infinity : dueIn };
  }

  /** Ends the members and posts the batch to the queue's outbox. False if a member has changed or gone meanwhile. */
  async settle(claim: GroupClaim, { batch, errors }: GroupOutcome, server: string): Promise<boolean> {
    const { type, group, members, claimedAt, heldUntil } = claim;
    const summary = {
      ...{ type, group, claimedAt, heldUntil, server, queue: batch?.queue },
      count: members.length,
      digest: digestOf(members),
      errors: errors.size === 0 ? [] : members.map(({ id }) => JSON.stringify(errors.get(id)) ?? ''),
    };
    const args = [JSON.stringify(summary), batch ? frameParcels([batch]) : ''];
    return (await this.#connection.call<Buffer>(SETTLE, claim.queue, args)).toString() === 'settled';
  }

  /** Gives a group back with all its members, to be tried again in `retryIn` milliseconds. */
  async release(claim: GroupClaim, retryIn: number, failures?: GroupFailures): Promise<void> {
    const args = [claim.type, claim.group, claim.heldUntil, retryIn, failures ? JSON.stringify(failures) : ''];
    await this.#connection.call(RELEASE, claim.queue, args);
  }

  async flush(queue: string, type: string, group: string): Promise<boolean> {
    return (await this.#connection.call<Buffer>(FLUSH, queue, [type, group])).toString() === 'flushed';
  }

  /** The types that have groups. */
  async types(queue: string): Promise<StoredGroupType[]> {
    const types = listOf(await this.#connection.callJson<StoredGroupType[]>(TYPES, queue));
    return types.map(({ type, groups, dueIn = Infinity }) => ({ type, groups, dueIn }));
  }

  async list(queue: string, { after, limit }: NamePage): Promise<{ groups: StoredGroup[]; cursor: string | null }> {
    const replies = await this.#connection.call<GroupReply[]>(LIST, queue, [after, limit + 1]);
    const groups = replies.slice(0, limit).map(([bytes, size, oldestAt, newestAt, dueAt, failures]) => {
      const name = bytes.toString();
      const [type, group] = [name.slice(0, name.indexOf(' ')), name.slice(name.indexOf(' ') + 1)];
      const failed = parseJson<GroupFailures>(failures.toString());
      return { type, group, size, oldestAt, newestAt, dueAt: dueAt || undefined, ...failed };
    });
    return { groups, cursor: replies.length > limit ? String(replies[limit - 1]?.[0]) : null };
  }
}

/** The same as `digestOf` in `settle.lua`. */
function digestOf(members: readonly GroupMember[]): string {
  const hash = createHash('sha1');
  for (const [index, { id, record }] of members.entries())
    hash.update(`${index > 0 ? '\n' : ''}${id}\n`).update(record);
  return hash.digest('hex');
}
