// What crosses between a server and its threads. The thread's side is bundled, so this file imports only types.
import type { Settings } from '@millrace/core/internal';
import type { Context } from '../handlers/context.js';

/** A thread's `workerData`. */
export interface ThreadSettings {
  /** A `file:` URL. */
  url: string;
  exportName: string;
  /** Where to look for a TypeScript loader, in order. */
  loaderBases: string[];
}

export const FACTS = [
  'id',
  'type',
  'queue',
  'attempt',
  'maxRetries',
  'payload',
  'metadata',
  'key',
  'enqueuedAt',
  'workflow',
] as const;

/** The part of a context that is plain data. */
export type Facts = Pick<Context, (typeof FACTS)[number]>;

/** How a handler ended, unless it failed. */
export type Ending =
  | { result: unknown }
  /** A result that cannot be cloned; the text says why. */
  | { stranded: string }
  | { interruption: 'snooze' | 'holdBack'; args: unknown[] };

/** Functions cannot cross, so the thread has run the definition's schema and its functions of the payload. */
export interface PackedTask {
  kind: 'task';
  type: string;
  payload: unknown;
  options: unknown;
  settings: Settings;
  issues: { message: string; path: PropertyKey[] }[] | undefined;
  /** The callback that merges two payloads of a unique task. */
  merge: number | undefined;
}

/** Copies a task, a workflow or an array of them, with each task replaced. It leaves judging the rest to `submit`. */
export function mapTasks<T>(work: unknown, isTask: (value: object) => boolean, replace: (task: T) => unknown): unknown {
  if (typeof work !== 'object' || work === null) return work;
  if (isTask(work)) return replace(work as T);
  if (Array.isArray(work)) return work.map((member) => mapTasks(member, isTask, replace));
  return Object.fromEntries(Object.entries(work).map(([name, member]) => [name, mapTasks(member, isTask, replace)]));
}
