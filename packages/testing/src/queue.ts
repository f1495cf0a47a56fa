import { Client, Inspector } from '@millrace/client';
import { sessionOf } from '@millrace/client/internal';
import type { ConnectionOptions, Instant, Task, TaskDefinition, TaskInfo } from '@millrace/core';
import { CONNECTION_OPTIONS, checkKeys, invalid, isThenable, parseInstant } from '@millrace/core/internal';
import { Server, type ServerOptions } from '@millrace/server';
import { SERVER_OPTIONS } from '@millrace/server/internal';
import { makeClock, type TestClock } from './clock/clock.js';
import { Time } from './clock/time.js';
import { Engine } from './driver/engine.js';
import type { DrainOptions, TaskRun } from './driver/runs.js';
import { type EmbeddedRedis, startThread } from './embedded/thread.js';
import { assertCount, findEnqueued } from './enqueued/assertions.js';
import { MATCH_OPTIONS, type TaskMatch } from './enqueued/query.js';
import type { RunOptions } from './single/workbench.js';

/** The options of the server, which here serves every queue and has no logger unless you say otherwise. */
export interface TestQueueOptions extends Omit<ServerOptions, 'redis' | 'durability'> {
  /** Where the clock starts. Default: the real time. */
  now?: Instant;
}

/** A definition, a type, or a pattern such as `'report:*'`. */
export type TaskSelector<Input = unknown> = TaskDefinition<unknown, unknown, Input> | string;

const OPTIONS = [...SERVER_OPTIONS.filter((name) => name !== 'redis' && name !== 'durability'), 'now'];
/** Generous, because tests share their machine with many others. */
const TIMEOUT = 30_000;

/**
 * Makes a queue for one test, on a Redis of its own in this process's memory. Close it when the test ends.
 *
 * @example
 * const queue = await createTestQueue();
 * queue.server.handle(sendEmail, handler);
 * await queue.client.enqueue(sendEmail, { to }, { delay: '1d' });
 * await queue.assertEnqueued(sendEmail, { payload: { to }, delay: '1d' });
 * await queue.clock.advance('1d');
 * await queue.close();
 */
export async function createTestQueue(options: TestQueueOptions = {}): Promise<TestQueue> {
  const { now = Date.now(), ...serverOptions } = checkKeys('the test queue options', options, OPTIONS);
  const time = new Time(parseInstant('now', now));
  const redis = await startThread(0, time.memory);
  try {
    const queue = new TestQueue(redis, time, serverOptions);
    await queue.server.start();
    return queue;
  } catch (error) {
    await redis.close();
    throw error;
  }
}

/** A real client, server and inspector. Tasks run only during `drain`, `run`, `runUntil` and `clock.advance`. */
export class TestQueue {
  readonly client: Client;
  /** Add handlers, middleware and listeners to it. It has been started, and `close()` stops it. */
  readonly server: Server;
  readonly inspector: Inspector;
  readonly clock: TestClock;
  /** The options for a client that your own code makes. */
  readonly connection: ConnectionOptions & { redis: string };
  readonly #redis: EmbeddedRedis;
  readonly #engine: Engine;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(redis: EmbeddedRedis, time: Time, options: ServerOptions) {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    const shared = Object.fromEntries(given.filter(([name]) => CONNECTION_OPTIONS.includes(name)));
    const defaults: ServerOptions = { queues: ['*'], logger: false, shutdownTimeout: 0 };
    this.connection = { timeout: TIMEOUT, ...shared, redis: redis.url };
    this.server = new Server({ ...defaults, ...Object.fromEntries(given), ...this.connection });
    this.client = new Client(this.connection);
    this.inspector = new Inspector(this.connection);
    this.#redis = redis;
    this.#engine = new Engine(this.server, this.connection, time, () => sessionOf(this.client).enqueuer.busy);
    this.clock = makeClock(time, this.#engine);
  }

  /** Runs all that is due, and all that this makes due, without moving the clock. Gives the attempts, in order. */
  drain(options: DrainOptions = {}): Promise<TaskRun[]> {
    return this.#engine.drain(options);
  }

  /**
   * Lets tasks run until a promise settles, for code that waits for a result.
   *
   * @example
   * const html = await queue.runUntil(queue.client.call(render, { page: 'home' }));
   */
  async runUntil<T>(promise: PromiseLike<T>, options: DrainOptions = {}): Promise<T> {
    if (!isThenable(promise)) throw invalid('What runUntil() waits for', promise, 'must be a promise');
    return this.#engine.runUntil(Promise.resolve(promise), options);
  }

  /**
   * Runs one attempt of one task and no other, through its schemas, the codec and the middleware. Gives the result, or
   * rejects with what the handler threw. What the handler enqueues stays queued.
   *
   * @example
   * const html = await queue.run(render, { page: 'home' }, { attempt: 3 });
   */
  run<Result, Input>(
    task: TaskDefinition<unknown, Result, Input>,
    payload: NoInfer<Input>,
    options?: RunOptions,
  ): Promise<Result>;
  run<Result>(task: Task<Result>, options?: RunOptions): Promise<Result>;
  run<Result = unknown>(type: string, payload?: unknown, options?: RunOptions): Promise<Result>;
  run(task: unknown, payload?: unknown, options?: RunOptions): Promise<unknown> {
    return this.#engine.run(task, payload, options);
  }

  /** The tasks that have not finished, in the order in which they are due. */
  enqueued<Input = unknown>(
    task: TaskSelector<Input> = '*',
    match: TaskMatch<NoInfer<Input>> = {},
  ): Promise<TaskInfo[]> {
    return findEnqueued(this.inspector, task, match as TaskMatch);
  }

  /**
   * Fails, with a list of what is queued, unless a task matches: exactly `count` of them, if that is given.
   *
   * @example
   * await queue.assertEnqueued(sendEmail, { payload: { to: 'ada@example.com' }, queue: 'mail', count: 1 });
   */
  async assertEnqueued<Input = unknown>(
    task: TaskSelector<Input>,
    match: TaskMatch<NoInfer<Input>> & { count?: number } = {},
  ): Promise<TaskInfo[]> {
    const { count, ...conditions } = checkKeys('the conditions', match, [...MATCH_OPTIONS, 'count']);
    return await assertCount(this.inspector, task, conditions as TaskMatch, count);
  }

  /** Fails if a task matches. With no arguments, if there is any. */
  async assertNotEnqueued<Input = unknown>(
    task: TaskSelector<Input> = '*',
    match: TaskMatch<NoInfer<Input>> = {},
  ): Promise<void> {
    await assertCount(this.inspector, task, match as TaskMatch, 0);
  }

  /** Aborts running handlers, closes every connection and forgets all data. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    try {
      await Promise.all([this.server.stop(), this.client.close(), this.inspector.close()]);
      await this.#engine.close();
    } finally {
      await this.#redis.close();
    }
  }
}
