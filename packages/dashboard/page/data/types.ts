import type * as Millrace from '@millrace/client';
import type { Snapshot as ServerSnapshot } from '../../src/live/feed.js';

export type { BulkProgress, ErrorInfo, TaskRef, TaskState } from '@millrace/client';
export type { Session } from '../../src/api/session.js';
export type { Failure } from '../../src/http/errors.js';
export type { Reading, Sample } from '../../src/live/samples.js';

/** A type after its way through JSON. */
export type Wire<T> = T extends Date ? string : T extends object ? { [Key in keyof T]: Wire<T[Key]> } : T;

export type Snapshot = Wire<ServerSnapshot>;
export type Stats = Wire<Millrace.QueueStats>;
export type Task = Wire<Millrace.TaskInfo>;
export type Schedule = Wire<Millrace.ScheduleInfo>;
export type Workflow = Wire<Millrace.WorkflowInfo>;
export type Graph = Wire<Millrace.WorkflowGraph>;

/** In the order of a task's life. */
export const STATES = [
  'scheduled',
  'waiting',
  'aggregating',
  'pending',
  'active',
  'retry',
  'completed',
  'dead',
  'cancelled',
] as const satisfies Millrace.TaskState[];

export const PRIORITIES = ['critical', 'high', 'normal', 'low', 'background'] as const satisfies Millrace.Priority[];
