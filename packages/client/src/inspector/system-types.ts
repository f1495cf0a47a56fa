import type { TaskRef, TaskState } from '@millrace/core';

export interface RunningTask extends TaskRef {
  type: string;
  startedAt: Date;
}

/** A server that is alive. */
export interface ServerInfo {
  id: string;
  host: string;
  pid: number;
  startedAt: Date;
  status: 'running' | 'stopping';
  concurrency: number;
  /** Names and patterns, with their weights. */
  queues: Record<string, number>;
  strict: boolean;
  /** The types and patterns that it has handlers for. */
  handles: string[];
  /** The types that it aggregates. */
  aggregates: string[];
  /** How many tasks it is running. */
  active: number;
  /** The 100 that have run longest. */
  running: RunningTask[];
}

/** Work that nobody will do. `message` is for people. */
export type InspectorWarning =
  | { kind: 'no-worker'; queue: string; tasks: number; message: string }
  | { kind: 'no-aggregator'; queue: string; type: string; message: string };

/** What a Redis node says about itself. A field is absent where the node does not tell. */
export interface RedisNodeInfo {
  /** The queues that it holds. */
  queues: string[];
  product?: 'redis' | 'valkey';
  version?: string;
  /** Anything but `'noeviction'` can lose tasks. */
  evictionPolicy?: string;
  usedMemory?: number;
  /** 0 means no limit. */
  maxMemory?: number;
  appendOnly?: boolean;
  /** Whether it saves RDB snapshots. */
  snapshots?: boolean;
  /** Whether its last write of either kind failed. */
  persistenceFailing?: boolean;
  replicas?: number;
  /** The median round trip, in milliseconds. */
  latency: number;
}

export interface RedisReport {
  /** Where Redis is, without any password. */
  address: string;
  cluster: boolean;
  /** One, or on Cluster each primary that holds something of Millrace's. */
  nodes: RedisNodeInfo[];
}

export interface TaskEvent extends TaskRef {
  /** The state that the task has entered, or what else happened to it. */
  event: TaskState | 'enqueued' | 'progress' | 'updated' | 'deleted';
  type: string;
  at: Date;
}

export interface EventOptions {
  queue?: string;
  /** A type, or a pattern such as `'report:*'`. */
  type?: string;
  /** Ends the stream. */
  signal?: AbortSignal;
}

/** Events as they happen. Those sent while the connection was down are not repeated. */
export interface TaskEvents extends AsyncIterable<TaskEvent> {
  /** How many were dropped because the reader was 10,000 behind. */
  readonly dropped: number;
  /** Ends the stream. So does leaving a `for await` loop. */
  close(): void;
}
