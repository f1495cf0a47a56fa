import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import { clip } from './error-info.js';
import * as lua from './lua.generated.js';
import type { TaskRef } from './options.js';
import { frameParcels, type Parcel } from './parcel.js';
import { decodeSnapshot, type Snapshot, type SnapshotReply } from './snapshot.js';

const ENQUEUE = script(lua.enqueue, { once: true, durable: true });
const CANCEL = script(lua.cancel, { once: true, durable: true });
const READ = script(lua.read);
const AWAIT_END = script(lua.awaitEnd);

/** Why a task was not stored as a new one, and the task that it met. */
export interface Verdict {
  reason: 'duplicate' | 'merge' | 'busy' | 'full';
  id: string | undefined;
}

export interface Ending {
  status: 'completed' | 'dead' | 'cancelled' | 'missing' | 'unretained' | 'unfinished';
  type: string;
  /** The stored result, the error as JSON, or the reason for cancelling. */
  detail: Buffer;
}

/** A reason as it is stored and sent to the server that runs the task. */
export function cancelReason(reason: string | undefined): string {
  return clip(reason ?? '', 1000);
}

export class TaskStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Stores parcels of one queue, in order. The result has, at its index, the verdict on each that was not stored. */
  async enqueue(queue: string, parcels: readonly Parcel[], deadline: number): Promise<(Verdict | undefined)[]> {
    const reply = await this.#connection.call<Buffer>(ENQUEUE, queue, [frameParcels(parcels)], { deadline });
    const verdicts: Verdict[] = [];
    if (reply.length === 0) return verdicts;
    for (const [index, reason, id] of JSON.parse(reply.toString()) as [number, Verdict['reason'], string?][]) {
      verdicts[index] = { reason, id };
    }
    return verdicts;
  }

  async read({ queue, id }: TaskRef): Promise<Snapshot | null> {
    const reply = await this.#connection.call<SnapshotReply | null>(READ, queue, [id]);
    return reply && decodeSnapshot(queue, reply);
  }

  async cancel({ queue, id }: TaskRef, reason: string | undefined): Promise<'cancelled' | 'finished' | 'missing'> {
    const reply = await this.#connection.call<Buffer>(CANCEL, queue, [id, cancelReason(reason)]);
    return reply.toString() as 'cancelled' | 'finished' | 'missing';
  }

  /** Says how tasks ended, and has `waiter` told when the unfinished ones do. May answer for only the first few. */
  async awaitEnd(queue: string, ids: readonly string[], waiter: string): Promise<Ending[]> {
    const args = [waiter, JSON.stringify(ids)];
    const reply = await this.#connection.call<[Buffer, Buffer, Buffer][]>(AWAIT_END, queue, args);
    return reply.map(([status, type, detail]) => ({
      status: status.toString() as Ending['status'],
      type: type.toString(),
      detail,
    }));
  }
}
