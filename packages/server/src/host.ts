import type { EventEmitter } from 'node:events';
import type { Session } from '@millrace/client/internal';
import type { Broker } from '@millrace/core/internal';
import type { Loops } from './loops/loops.js';
import type { ServerConfig } from './options.js';
import type { Reporter } from './reporter.js';

/**
 * What the roles of one server tell each other. Each hint comes from a message, which saves waiting, and again from the
 * janitor's or the heartbeat's poll, which covers a lost message. So a role needs no poll of its own.
 */
export interface Hints {
  /** The server begins or ceases to serve a queue, or one partition of it. */
  serving: [queue: string];
  left: [queue: string];
  /** A served queue may have tasks to lease. */
  work: [queue: string];
  /** The janitor of a served queue has something to do in this many milliseconds. */
  due: [queue: string, inMs: number];
  /** A served queue has aggregating tasks. With a type, a group of that type has begun or filled up. */
  group: [queue: string, type?: string];
  cancel: [token: string, id: string, reason: string];
  /** A task has gone to the dead letters. `unannounced` if that was not the end of a run on this server. */
  died: [queue: string, id: string, unannounced: boolean];
  /** The outbox of any queue, or of the system space, has entries. */
  outbox: [queue: string];
  /** A schedule is due in this many milliseconds; 0 also after any change to the schedules. */
  schedules: [inMs: number];
  /** The names of all queues, with every heartbeat. */
  queues: [names: readonly string[]];
}

/** What a running server gives each of its roles. */
export interface Host {
  readonly id: string;
  readonly config: ServerConfig;
  readonly broker: Broker;
  readonly session: Session;
  /** The log and the public events. */
  readonly reporter: Reporter;
  readonly hints: EventEmitter<Hints>;
  readonly loops: Loops;
}
