import type { Metadata } from '@millrace/core';

/** One attempt of a task. Times are milliseconds. */
export interface TaskEvent {
  readonly id: string;
  readonly type: string;
  readonly queue: string;
  /** From 1. */
  readonly attempt: number;
  readonly metadata: Metadata;
  /** From when the task became ready until it was leased. */
  readonly waited: number;
  /** How long the attempt ran. */
  readonly duration: number;
}

/** What `server.on()` reports. An event about the end of an attempt comes once Redis has recorded it. */
export interface ServerEvents {
  started: undefined;
  stopping: undefined;
  stopped: undefined;
  active: TaskEvent;
  completed: TaskEvent & { readonly result: unknown };
  /** An attempt failed. `retry` or `dead` follows. */
  failed: TaskEvent & { readonly error: unknown };
  retry: TaskEvent & { readonly error: unknown; readonly delay: number };
  dead: TaskEvent & { readonly error: unknown };
  cancelled: TaskEvent;
  /** The task went back without using a retry: it snoozed, was held back, waits for children, or the server stopped. */
  released: TaskEvent;
  /** This server no longer holds the task, so its outcome does not count. */
  leaseLost: TaskEvent;
  /** A handler ignored its signal. Its slot has been freed, and it may still be running. */
  runaway: TaskEvent;
  /** Tasks were taken back from a server that stopped renewing. */
  recovered: { readonly queue: string; readonly count: number };
  /** Dead tasks were removed for their age or number. */
  trimmed: { readonly queue: string; readonly count: number };
  /** Something an operator should mend. */
  warning: { readonly code: string; readonly message: string };
  /** A loop, a hook or a call to Redis failed. The server goes on. */
  error: { readonly source: string; readonly error: unknown };
}
