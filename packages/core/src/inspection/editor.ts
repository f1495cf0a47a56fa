import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import { clip } from '../tasks/error-info.js';
import type { Metadata, TaskRef, TaskState } from '../tasks/options.js';
import type { StoredOptions } from '../tasks/record.js';
import { cancelReason } from '../tasks/storage.js';
import * as lua from './lua.generated.js';

const ACT = script(lua.act, { once: true, durable: true });
const ACT_ON_MANY = script(lua.actOnMany, { once: true, durable: true });
const UPDATE = script(lua.update, { once: true, durable: true });

const BATCH = 50;

/** In milliseconds. With neither, now. */
export interface StoredWhen {
  delay?: number | undefined;
  runAt?: number | undefined;
}

export type TaskAction =
  { kind: 'run'; when?: StoredWhen } | { kind: 'cancel' | 'kill'; reason?: string | undefined } | { kind: 'delete' };

/** A state means that a task in it could not be changed. */
export type ActionReply = 'changed' | 'missing' | 'unreadable' | TaskState;

export interface Amendment {
  /** `null` removes one. */
  options: { [Name in keyof StoredOptions]?: StoredOptions[Name] | null };
  metadata?: Metadata | undefined;
  when?: StoredWhen | undefined;
  /** Bytes may be bound to a type, so they are written only to a task of that type. */
  payload?: { type: string; bytes: Buffer } | undefined;
}

/** Changes stored tasks from outside. */
export class TaskEditor {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async act({ queue, id }: TaskRef, action: TaskAction): Promise<ActionReply> {
    return String(await this.#connection.call(ACT, queue, [action.kind, detailOf(action), id])) as ActionReply;
  }

  /** Acts on those tasks that are still in `state` and were enqueued by `foundAt`. Reports after each batch. */
  async *actOnMany(
    found: { queue: string; state: TaskState; foundAt: number; ids: readonly string[] },
    action: TaskAction,
  ): AsyncGenerator<{ done: number; changed: number }> {
    const { queue, state, foundAt, ids } = found;
    for (let start = 0; start < ids.length; ) {
      const args = [action.kind, detailOf(action), state, foundAt, JSON.stringify(ids.slice(start, start + BATCH))];
      const reply = await this.#connection.call<Buffer>(ACT_ON_MANY, queue, args);
      const [done, changed] = reply.toString().split(' ').map(Number) as [number, number];
      start += done;
      yield { done, changed };
    }
  }

  async update({ queue, id }: TaskRef, { options, metadata, when, payload }: Amendment): Promise<ActionReply> {
    const request = {
      options,
      metadata: metadata && (Object.keys(metadata).length > 0 ? JSON.stringify(metadata) : ''),
      when: when && JSON.stringify(when),
      payloadType: payload?.type,
    };
    const reply = await this.#connection.call(UPDATE, queue, [id, JSON.stringify(request), payload?.bytes ?? '']);
    return String(reply) as ActionReply;
  }
}

function detailOf(action: TaskAction): string {
  switch (action.kind) {
    case 'run':
      return JSON.stringify(action.when ?? {});
    case 'cancel':
      return cancelReason(action.reason);
    case 'kill':
      return JSON.stringify({ name: 'Killed', message: clip(action.reason || 'Moved to the dead letters.', 1000) });
    case 'delete':
      return '';
  }
}
