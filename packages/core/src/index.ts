export type { ConnectionOptions } from './broker.js';
export { type ErrorCode, MillraceError } from './errors.js';
export type { Duration, Instant } from './options/time.js';
export type { RedisOption } from './redis/target.js';
export { defineTask, type Task, type TaskDefinition } from './tasks/definition.js';
export type { ErrorInfo } from './tasks/error-info.js';
export type { EnqueueHook, OutgoingTask } from './tasks/hooks.js';
export type { Attempt, LogLine, TaskInfo } from './tasks/info.js';
export type {
  Backoff,
  DefinitionOptions,
  Metadata,
  Priority,
  RateLimit,
  TaskOptions,
  TaskRef,
  TaskState,
  Unique,
} from './tasks/options.js';
export type { Codec, CodecContext } from './tasks/serializer.js';
