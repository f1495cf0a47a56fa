import type { TaskState } from './options.js';

/** A task's stored bytes and its state at one moment. */
export interface Snapshot {
  queue: string;
  id: string;
  state: TaskState;
  /** The size of the whole record, of which `record` may be only the start. */
  bytes: number;
  record: Buffer;
  details: ReadonlyMap<string, Buffer>;
  /** Its score in the sorted set of its state. */
  score: number | undefined;
  lease: { server: string; leasedAt: number } | undefined;
}

/** What `snapshot.lua` replies. */
export type SnapshotReply = [Buffer, Buffer, number, Buffer, Buffer[], Buffer, Buffer, number];

export function decodeSnapshot(queue: string, reply: SnapshotReply): Snapshot {
  const [id, state, bytes, record, fields, score, token, leasedAt] = reply;
  const details = new Map<string, Buffer>();
  for (let i = 0; i < fields.length; i += 2) details.set(String(fields[i]), fields[i + 1] as Buffer);
  return {
    queue,
    id: id.toString(),
    state: state.toString() as TaskState,
    bytes,
    record,
    details,
    score: score.length > 0 ? Number(score.toString()) : undefined,
    lease: token.length > 0 ? { server: token.toString().split('/')[0] as string, leasedAt } : undefined,
  };
}
