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
export type {
  ArchivedState,
  ArchiveSink,
  ArchiveStore,
  FailurePolicy,
  ScheduleOptions,
  StepOutcome,
  WorkflowCounts,
  WorkflowGraph,
  WorkflowInfo,
  WorkflowRef,
  WorkflowState,
  WorkflowStep,
} from '@millrace/core/internal';
export { Archive, readArchiveFile } from './archive/archive.js';
export type {
  ArchivedTask,
  ArchiveFilter,
  ArchiveListOptions,
  ArchivePage,
  ArchiveReaderOptions,
  PurgeOptions,
  PurgeReport,
  RestoreOptions,
  RestoreReport,
  SkippedFile,
} from './archive/types.js';
export { type CallOptions, Client } from './client.js';
export { EnqueueError, EnqueueManyError } from './enqueue/errors.js';
export type { GroupInfo, GroupPage, GroupTypeInfo } from './groups/groups.js';
export { Inspector } from './inspector/inspector.js';
export type {
  DeleteQueueOptions,
  HistoryOptions,
  KeyInfo,
  KeyPage,
  LimitChanges,
  QueueLimits,
  QueueStats,
  Throughput,
} from './inspector/queue-types.js';
export type {
  EventOptions,
  InspectorWarning,
  RedisNodeInfo,
  RedisReport,
  RunningTask,
  ServerInfo,
  TaskEvent,
  TaskEvents,
} from './inspector/system-types.js';
export type {
  BulkOptions,
  BulkProgress,
  ErrorGroup,
  ErrorGroupOptions,
  ErrorGroups,
  ListOptions,
  PageOptions,
  ScanOptions,
  TaskChanges,
  TaskFilter,
  TaskPage,
  When,
} from './inspector/task-types.js';
export { recode } from './recode/recode.js';
export type { RecodeOptions, RecodeReport } from './recode/types.js';
export { TaskFailedError } from './results/errors.js';
export type { TaskHandle } from './results/handle.js';
export type { WaitOptions } from './results/waiters.js';
export type { ScheduleInfo, ScheduleRun } from './schedules/info.js';
export type { SchedulePage, Schedules } from './schedules/schedules.js';
export {
  chain,
  chord,
  type GraphEntry,
  graph,
  parallel,
  type ResultOf,
  type Work,
  type Workflow,
} from './workflows/builders.js';
export type { WorkflowHandle } from './workflows/handle.js';
export type { SubmitOptions } from './workflows/submit.js';
export type { WorkflowListOptions, WorkflowPage, Workflows } from './workflows/workflows.js';
