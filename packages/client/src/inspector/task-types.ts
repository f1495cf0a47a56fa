import type { Backoff, Duration, ErrorInfo, Instant, Metadata, Priority, TaskInfo, TaskRef } from '@millrace/core';

/** Chooses tasks. A task must meet every condition that is given. */
export interface TaskFilter {
  /** A type, or a pattern such as `'report:*'`. */
  type?: string;
  key?: string;
  group?: string;
  priority?: Priority;
  /** The task's metadata has each of these. Values are compared as text, so `'42'` finds `42`. */
  metadata?: Metadata;
  /** At or after this time; see `timeField`. */
  since?: Instant;
  /** Before this time. */
  until?: Instant;
  /** What `since` and `until` look at. Default: `'finishedAt'` for finished tasks, else `'enqueuedAt'`. */
  timeField?: 'enqueuedAt' | 'runAt' | 'finishedAt';
  /** Text, in any case, in the id, type, key, group, metadata, last error, or a payload of up to 64 KiB. */
  search?: string;
  /** Set it to `false` when whoever searches must not learn what payloads hold. Default `true`. */
  searchPayloads?: boolean;
  /** The `id` of an {@link ErrorGroup}. */
  errorGroup?: string;
}

export interface PageOptions {
  /** From 1 to 1,000. Default 50. */
  limit?: number;
  /** From the page before. */
  cursor?: string | null | undefined;
}

/** Bounds a search of a large queue. */
export interface ScanOptions {
  /** Stops after looking at about this many tasks. Default: no limit. */
  scanLimit?: number;
  signal?: AbortSignal;
}

export interface ListOptions extends TaskFilter, PageOptions, ScanOptions {
  /** Default: `'desc'` (latest first) for finished tasks, else `'asc'` (next to run first). */
  order?: 'asc' | 'desc';
}

export interface TaskPage {
  /** Without their logs, and without payloads and results of over 32 KiB: `get` has those. */
  tasks: TaskInfo[];
  /** For the next page, or `null` after the last. With `scanLimit`, a short or empty page may have one. */
  cursor: string | null;
}

/** Give one of the two. */
export interface When {
  delay?: Duration;
  runAt?: Instant;
}

/** What `update` can change. `null` puts an option back to its default. */
export interface TaskChanges extends When {
  /** Its schema is checked before the handler runs, not here. */
  payload?: unknown;
  /** Replaces all of the metadata. */
  metadata?: Metadata;
  priority?: Priority;
  maxRetries?: number | null;
  backoff?: Duration | Backoff | null;
  timeout?: Duration | null;
  deadline?: Instant | Duration | null;
  retention?: Duration | null;
}

/** A bulk action first finds its tasks and then changes them. `done` and `total` count within the phase. */
export interface BulkProgress {
  phase: 'finding' | 'changing';
  done: number;
  total: number;
  changed: number;
}

export interface BulkOptions extends TaskFilter {
  /** Called after each batch. */
  onProgress?: (progress: BulkProgress) => void;
  /** Stops between batches, and rejects with the signal's reason. What was changed stays changed. */
  signal?: AbortSignal;
}

/** Tasks whose last errors differ only in numbers, ids, addresses and quoted values. */
export interface ErrorGroup {
  /** For the `errorGroup` filter. The same error has the same id in every queue and at every time. */
  id: string;
  name: string;
  /** The message, with `*` for the parts that vary. */
  pattern: string;
  count: number;
  /** Up to 20 of the tasks' types. */
  types: string[];
  /** When the first and the last of them died, or for `retry` are due. */
  firstAt: Date;
  lastAt: Date;
  /** The latest task, and its error without the stack. */
  example: TaskRef & { error: ErrorInfo };
}

export interface ErrorGroupOptions extends TaskFilter, ScanOptions {
  /** Default `'dead'`. */
  state?: 'dead' | 'retry';
}

export interface ErrorGroups {
  /** Largest first. */
  groups: ErrorGroup[];
  /** False if `scanLimit` was reached, so that only the latest tasks are counted. */
  complete: boolean;
}
