import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import type { ErrorInfo } from '../tasks/error-info.js';
import { parseJson } from '../tasks/info.js';
import type { TaskState } from '../tasks/options.js';
import { TaskRecord } from '../tasks/record.js';
import { decodeSnapshot, type Snapshot, type SnapshotReply } from '../tasks/snapshot.js';
import * as lua from './lua.generated.js';

const SCAN = script(lua.scan);
const LEASES = script(lua.leases);
const SKIM = script(lua.skim);
const PEEK = script(lua.peek);

const SKIM_BATCH = 300;
const PEEK_BATCH = 100;
const MAX_SEARCHED_BYTES = 65_536;

/** A task's place among those of its state. It stays valid as a cursor after the task has gone. */
export interface Position {
  lane: number;
  mark: string;
  id: string;
}

export interface ScanRequest {
  order: 'asc' | 'desc';
  after: Position | undefined;
  /** At most 1,000. */
  count: number;
}

export interface ScanBatch {
  /** May be empty although there is more. */
  entries: Position[];
  last: Position;
}

export interface LeasedTask {
  id: string;
  server: string;
  leasedAt: number;
}

/** As much of a task as a filter needs. */
export interface Skim {
  id: string;
  /** Absent if it is gone or cannot be read. */
  record: TaskRecord | undefined;
  /** The size of the stored record; 0 if it is gone. */
  bytes: number;
  /** Without its stack and cause. */
  error: ErrorInfo | undefined;
  finishedAt: number | undefined;
}

export interface SkimDepth {
  payloads: boolean;
  details: boolean;
}

/** Reads the tasks of one queue in bounded steps. */
export class TaskBrowser {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The next tasks in a state, or null at the end. */
  async scan(queue: string, state: TaskState, request: ScanRequest): Promise<ScanBatch | null> {
    if (state === 'active') return scanActive(await this.leased(queue), request);
    const { order, after, count } = request;
    const args = [state, count, order, after?.lane ?? '', after?.mark ?? '', after?.id ?? ''];
    const reply = await this.#connection.call<[number, Buffer, Buffer, Buffer, Buffer] | null>(SCAN, queue, args);
    if (!reply) return null;
    const [lane, ids, markLines, lastId, lastMark] = reply;
    const marks = lines(markLines);
    return {
      entries: lines(ids).map((id, index) => ({ lane, mark: marks[index] as string, id })),
      last: { lane, mark: lastMark.toString(), id: lastId.toString() },
    };
  }

  /** The active tasks, longest running first. */
  async leased(queue: string): Promise<LeasedTask[]> {
    const flat = await this.#connection.call<Buffer[]>(LEASES, queue);
    const tasks: LeasedTask[] = [];
    for (let i = 0; i < flat.length; i += 2) {
      const [server = ''] = String(flat[i]).split('/');
      const [leasedAt, ...entries] = lines(flat[i + 1] as Buffer);
      for (const entry of entries) tasks.push({ id: entry.replace(/\t.*/s, ''), server, leasedAt: Number(leasedAt) });
    }
    return tasks.sort(compareLeased);
  }

  /** One for each id, in batches, so that the caller never holds many payloads at once. */
  async *skim(queue: string, ids: readonly string[], depth: SkimDepth): AsyncGenerator<Skim[]> {
    const flags = [depth.payloads ? MAX_SEARCHED_BYTES : 0, depth.details ? 1 : 0];
    for (let done = 0; done < ids.length; ) {
      const batch = ids.slice(done, done + SKIM_BATCH);
      const args = [JSON.stringify(batch), ...flags];
      const reply = await this.#connection.call<[Buffer, number, Buffer, Buffer][]>(SKIM, queue, args);
      done += reply.length;
      yield reply.map(([start, bytes, error, finishedAt], index) => ({
        id: batch[index] as string,
        record: readRecord(start),
        bytes,
        error: parseJson<ErrorInfo>(error.toString()),
        finishedAt: Number(finishedAt.toString()) || undefined,
      }));
    }
  }

  /** Those of the tasks that are still in the state, without their logs and large values. */
  async peek(queue: string, state: TaskState, ids: readonly string[]): Promise<Snapshot[]> {
    const replies: (SnapshotReply | 0)[] = [];
    while (replies.length < ids.length) {
      const batch = JSON.stringify(ids.slice(replies.length, replies.length + PEEK_BATCH));
      replies.push(...(await this.#connection.call<typeof replies>(PEEK, queue, [state, batch])));
    }
    return replies.flatMap((reply) => (reply ? decodeSnapshot(queue, reply) : []));
  }
}

function lines(text: Buffer): string[] {
  return text.length > 0 ? text.toString().split('\n') : [];
}

function readRecord(start: Buffer): TaskRecord | undefined {
  try {
    return start.length > 0 ? new TaskRecord(start) : undefined;
  } catch {
    return undefined;
  }
}

function compareLeased(a: Omit<LeasedTask, 'server'>, b: Omit<LeasedTask, 'server'>): number {
  return a.leasedAt - b.leasedAt || Number(a.id > b.id) - Number(a.id < b.id);
}

function scanActive(tasks: LeasedTask[], { order, after, count }: ScanRequest): ScanBatch | null {
  const direction = order === 'asc' ? 1 : -1;
  const cursor = after && { id: after.id, leasedAt: Number(after.mark) };
  const entries = (order === 'asc' ? tasks : tasks.reverse())
    .filter((task) => !cursor || compareLeased(task, cursor) * direction > 0)
    .slice(0, count)
    .map(({ id, leasedAt }) => ({ lane: 1, mark: String(leasedAt), id }));
  const last = entries.at(-1);
  return last ? { entries, last } : null;
}
