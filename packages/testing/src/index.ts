export type { TestClock } from './clock/clock.js';
export type { DrainOptions, TaskRun } from './driver/runs.js';
export { type EmbeddedRedis, type EmbeddedRedisOptions, startEmbeddedRedis } from './embedded/thread.js';
export type { TaskMatch } from './enqueued/query.js';
export { createTestQueue, type TestQueue, type TestQueueOptions } from './queue.js';
export type { RunOptions } from './single/workbench.js';
