import type { ConnectionOptions, TaskInfo, TaskState } from '@millrace/core';
import { CONNECTION_OPTIONS, checkKeys } from '@millrace/core/internal';
import type { GroupPage } from '../groups/groups.js';
import { Schedules } from '../schedules/schedules.js';
import { Session } from '../session.js';
import { Workflows } from '../workflows/workflows.js';
import { changeAll, countTasks } from './bulk.js';
import { deleteQueue } from './delete-queue.js';
import { groupErrors } from './error-groups.js';
import { EventHub } from './events.js';
import { flushGroupIn, listGroupsIn } from './groups.js';
import { findKey, listKeys, pauseKey } from './keys.js';
import { listTasks } from './list.js';
import type {
  DeleteQueueOptions,
  HistoryOptions,
  KeyInfo,
  KeyPage,
  LimitChanges,
  QueueStats,
  Throughput,
} from './queue-types.js';
import { pauseQueue, readHistory, readOverview, readStats, setLimits } from './queues.js';
import { reportRedis } from './redis-report.js';
import { Scope } from './scope.js';
import { findWarnings, listServers } from './servers.js';
import type { EventOptions, InspectorWarning, RedisReport, ServerInfo, TaskEvents } from './system-types.js';
import type {
  BulkOptions,
  ErrorGroupOptions,
  ErrorGroups,
  ListOptions,
  PageOptions,
  TaskChanges,
  TaskFilter,
  TaskPage,
  When,
} from './task-types.js';
import { cancelTask, deleteTask, getTask, killTask, rescheduleTask, runTask, updateTask } from './tasks.js';

/**
 * Looks into queues and changes what is in them, from any process. The name of a partitioned queue stands for all of
 * its partitions, and a name such as `'orders#3'` for one.
 *
 * @example
 * const inspector = new Inspector({ redis: 'redis://127.0.0.1:6379' });
 * const { tasks } = await inspector.list('default', 'dead', { type: 'email:send' });
 * for (const task of tasks) await inspector.run(task.queue, task.id);
 * await inspector.close();
 */
export class Inspector {
  readonly schedules: Schedules;
  readonly workflows: Workflows;
  readonly #session: Session;
  readonly #scope: Scope;
  readonly #events: EventHub;

  /** Connects at the first call. */
  constructor(options: ConnectionOptions = {}) {
    this.#session = new Session(checkKeys('the inspector options', options, CONNECTION_OPTIONS));
    this.#scope = new Scope(this.#session.broker);
    this.#events = new EventHub(this.#scope);
    this.schedules = new Schedules(this.#session.broker);
    this.workflows = new Workflows(this.#session);
  }

  /** The names of all queues, sorted. */
  queues(): Promise<string[]> {
    return this.#scope.queues();
  }

  /** Counts, waiting time and limits. A queue that does not exist has zeros. */
  stats(queue: string): Promise<QueueStats> {
    return readStats(this.#scope, queue);
  }

  /** The stats of every queue. */
  overview(): Promise<QueueStats[]> {
    return readOverview(this.#scope);
  }

  /** Processed and failed attempts by minute or day, oldest first and with no gaps. */
  history(queue: string, options: HistoryOptions = {}): Promise<Throughput[]> {
    return readHistory(this.#scope, queue, options);
  }

  /**
   * One page of the tasks in a state.
   *
   * @example
   * const page = await inspector.list('default', 'retry', { search: 'timeout', limit: 20 });
   * const next = await inspector.list('default', 'retry', { search: 'timeout', limit: 20, cursor: page.cursor });
   */
  list(queue: string, state: TaskState, options: ListOptions = {}): Promise<TaskPage> {
    return listTasks(this.#scope, queue, state, options);
  }

  /** How many tasks a bulk action with this filter would find. */
  count(queue: string, state: TaskState, filter: TaskFilter & { signal?: AbortSignal } = {}): Promise<number> {
    return countTasks(this.#scope, queue, state, filter);
  }

  /** One task with its history, log and links, or `null`. */
  get(queue: string, id: string): Promise<TaskInfo | null> {
    return getTask(this.#scope, queue, id);
  }

  /**
   * Dead letters grouped by error.
   *
   * @example
   * const { groups } = await inspector.errorGroups('default');
   * await inspector.runAll('default', 'dead', { errorGroup: groups[0].id });
   */
  errorGroups(queue: string, options: ErrorGroupOptions = {}): Promise<ErrorGroups> {
    return groupErrors(this.#scope, queue, options);
  }

  /**
   * Makes a scheduled, retrying or aggregating task pending now, or runs a finished one again with all its retries.
   * Throws `NOT_FOUND`, or `WRONG_STATE` if the task is active or waits for others.
   */
  run(queue: string, id: string): Promise<void> {
    return runTask(this.#scope, queue, id);
  }

  /** Cancels a task, also a running one. False if it has finished or does not exist. */
  cancel(queue: string, id: string, reason?: string): Promise<boolean> {
    return cancelTask(this.#scope, queue, id, reason);
  }

  /** Removes a task and all that it holds. False if it does not exist; throws `WRONG_STATE` if it is active. */
  delete(queue: string, id: string): Promise<boolean> {
    return deleteTask(this.#scope, queue, id);
  }

  /** Moves a task to the dead letters. Throws `NOT_FOUND`, or `WRONG_STATE` if it is active or has finished. */
  kill(queue: string, id: string, reason?: string): Promise<void> {
    return killTask(this.#scope, queue, id, reason);
  }

  /**
   * Changes a task's payload or options. Throws `NOT_FOUND`, or `WRONG_STATE` if it is active.
   *
   * @example
   * await inspector.update('default', id, { payload: { to: 'ops@example.com' }, priority: 'high' });
   */
  update(queue: string, id: string, changes: TaskChanges): Promise<void> {
    return updateTask(this.#scope, queue, id, changes);
  }

  /** Like {@link run}, at a time of your choice and under the same id. A pending task is put off. */
  reschedule(queue: string, id: string, when: When): Promise<void> {
    return rescheduleTask(this.#scope, queue, id, when);
  }

  /**
   * {@link run} for every matching task in a state. Like all bulk actions it works in batches, leaves tasks that are
   * enqueued after it began, and returns how many it changed.
   */
  runAll(queue: string, state: TaskState, options: BulkOptions = {}): Promise<number> {
    return changeAll(this.#scope, queue, state, 'run', options);
  }

  cancelAll(queue: string, state: TaskState, options: BulkOptions & { reason?: string } = {}): Promise<number> {
    return changeAll(this.#scope, queue, state, 'cancel', options);
  }

  deleteAll(queue: string, state: TaskState, options: BulkOptions = {}): Promise<number> {
    return changeAll(this.#scope, queue, state, 'delete', options);
  }

  killAll(queue: string, state: TaskState, options: BulkOptions & { reason?: string } = {}): Promise<number> {
    return changeAll(this.#scope, queue, state, 'kill', options);
  }

  /** Stops tasks from starting. Running ones finish, and producers may still enqueue. */
  pause(queue: string): Promise<void> {
    return pauseQueue(this.#scope, queue, true);
  }

  /** Ends a pause, and a hold that a handler asked for. */
  resume(queue: string): Promise<void> {
    return pauseQueue(this.#scope, queue, false);
  }

  /**
   * Changes a queue's limits while servers run.
   *
   * @example
   * await inspector.setLimits('mail', { rateLimit: { limit: 10, per: '1s' }, maxPending: null });
   */
  setLimits(queue: string, limits: LimitChanges): Promise<void> {
    return setLimits(this.#scope, queue, limits);
  }

  /** Removes a queue with its limits and figures. Throws `WRONG_STATE` while it has running tasks or gets new ones. */
  deleteQueue(queue: string, options: DeleteQueueOptions = {}): Promise<void> {
    return deleteQueue(this.#scope, queue, options);
  }

  /** The flow-control keys that are busy, held or paused, with their limits. */
  keys(queue: string, page: PageOptions = {}): Promise<KeyPage> {
    return listKeys(this.#scope, queue, page);
  }

  /** One key, or `null` if it is idle. */
  key(queue: string, key: string): Promise<KeyInfo | null> {
    return findKey(this.#scope, queue, key);
  }

  /** Stops the tasks of one key from starting. The key need not have any yet. */
  pauseKey(queue: string, key: string): Promise<void> {
    return pauseKey(this.#scope, queue, key, true);
  }

  resumeKey(queue: string, key: string): Promise<void> {
    return pauseKey(this.#scope, queue, key, false);
  }

  /** The groups that are collecting tasks. */
  groups(queue: string, page: PageOptions = {}): Promise<GroupPage> {
    return listGroupsIn(this.#scope, queue, page);
  }

  /** Makes a group's next batch due now. False if there is no such group. */
  flushGroup(queue: string, type: string, group: string): Promise<boolean> {
    return flushGroupIn(this.#scope, queue, type, group);
  }

  /** The servers that are alive, and what each is running. */
  servers(): Promise<ServerInfo[]> {
    return listServers(this.#scope);
  }

  /** Queues that have work and no worker, and groups that no server aggregates. */
  warnings(): Promise<InspectorWarning[]> {
    return findWarnings(this.#scope);
  }

  /** Redis's version, eviction policy, persistence and latency. */
  redis(): Promise<RedisReport> {
    return reportRedis(this.#scope);
  }

  /**
   * Every change of every task, from the moment the promise resolves. Servers work more slowly while anyone listens.
   *
   * @example
   * for await (const { event, type, id } of await inspector.events({ queue: 'mail' })) console.log(event, type, id);
   */
  events(options: EventOptions = {}): Promise<TaskEvents> {
    return this.#events.open(options);
  }

  /** Ends the event streams and closes the connections. */
  close(): Promise<void> {
    this.#events.close();
    return this.#session.close();
  }
}
