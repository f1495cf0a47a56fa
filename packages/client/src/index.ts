export {
  type Attempt,
  type Backoff,
  type Codec,
  type CodecContext,
  type ConnectionOptions,
  type DefinitionOptions,
  type Duration,
  defineTask,
  type EnqueueHook,
  type ErrorCode,
  type ErrorInfo,
  type Instant,
  type LogLine,
  type Metadata,
  MillraceError,
  type OutgoingTask,
  type Priority,
  type RateLimit,
  type RedisOption,
  type Task,
  type TaskDefinition,
  type TaskInfo,
  type TaskOptions,
  type TaskRef,
  type TaskState,
  type Unique,
} from '@millrace/core';
export * from './archive/index.js';
export { type CallOptions, Client } from './client.js';
export { EnqueueError, EnqueueManyError } from './enqueue/errors.js';
export * from './inspector/index.js';
export { TaskFailedError } from './results/errors.js';
export type { TaskHandle } from './results/handle.js';
export type { WaitOptions } from './results/waiters.js';
export * from './schedules/index.js';
export * from './workflows/index.js';
