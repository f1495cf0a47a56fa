export { Inspector } from './inspector.js';
export type {
  DeleteQueueOptions,
  HistoryOptions,
  KeyInfo,
  KeyPage,
  LimitChanges,
  QueueLimits,
  QueueStats,
  Throughput,
} from './queue-types.js';
export type {
  EventOptions,
  InspectorWarning,
  RedisNodeInfo,
  RedisReport,
  RunningTask,
  ServerInfo,
  TaskEvent,
  TaskEvents,
} from './system-types.js';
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
} from './task-types.js';
