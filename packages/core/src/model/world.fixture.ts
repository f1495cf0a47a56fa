import type { Redis } from 'ioredis';
import { Broker } from '../broker.js';
import { QueueGauges, TaskBrowser, TaskEditor } from '../inspection/index.js';
import type { TaskRef, TaskState } from '../tasks/options.js';
import { type Fate, isFinished, ModelQueue, type ModelTask, nameOf } from './model.fixture.js';

/** Longer than any test. Time passes only where an operation says so. */
export const HOUR = 3_600_000;

/** The real storage, the model of it, and the dice that choose what happens to both. */
export class World {
  readonly redis: Redis;
  readonly broker: Broker;
  readonly browser: TaskBrowser;
  readonly editor: TaskEditor;
  readonly gauges: QueueGauges;
  readonly queues: ModelQueue[];
  /** How each task has ended since the outboxes were last empty. News of any of these may still be on its way. */
  readonly recentFates = new Map<string, Set<Fate>>();
  /** Leased tasks that may be settled as plain completions, as a server would judge from their records. */
  readonly plain = new WeakSet<ModelTask>();
  /** Pairs of a token and an id that it no longer holds. */
  readonly spentLeases: { queue: ModelQueue; token: string; id: string }[] = [];
  readonly diary: string[] = [];
  #seed: number;
  #serial = 0;

  constructor(url: string, prefix: string, redis: Redis, seed: number) {
    this.redis = redis;
    this.broker = new Broker({ redis: url, prefix, timeout: 20_000 });
    this.browser = new TaskBrowser(this.broker.connection);
    this.editor = new TaskEditor(this.broker.connection);
    this.gauges = new QueueGauges(this.broker.connection);
    this.queues = ['a', 'b'].map((name) => new ModelQueue(name, (task, fate) => this.#noteFate(task, fate)));
    this.#seed = seed;
  }

  /** A whole number below `bound`, from a linear congruential generator's high bits. */
  roll(bound: number): number {
    this.#seed = (Math.imul(this.#seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.#seed / 2 ** 32) * bound);
  }

  oneIn(count: number): boolean {
    return this.roll(count) === 0;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.roll(items.length)] as T;
  }

  serial(): number {
    return ++this.#serial;
  }

  key(queue: ModelQueue, name: string): string {
    return this.broker.connection.base(queue.name) + name;
  }

  allTasks(): ModelTask[] {
    return this.queues.flatMap((queue) => [...queue.tasks.values()]);
  }

  /** How a task stands at this moment; undefined while it is unfinished. */
  fateOf(name: string): Fate | undefined {
    const task = this.allTasks().find((each) => nameOf(each) === name);
    return task ? (isFinished(task.state) ? task.state : undefined) : 'missing';
  }

  /** Adds what a waiting task may hear about its dependencies, though it happened before the task began to wait. */
  catchUp(task: ModelTask): void {
    for (const [name, fates] of task.dependencies ?? []) {
      for (const fate of [this.fateOf(name), ...(this.recentFates.get(name) ?? [])]) if (fate) fates.add(fate);
    }
  }

  /** The ids that the storage lists in a state, read in pages of a few. */
  async listed(queue: ModelQueue, state: TaskState, order: 'asc' | 'desc' = 'asc'): Promise<string[]> {
    const ids: string[] = [];
    let batch = await this.browser.scan(queue.name, state, { order, after: undefined, count: 4 });
    for (; batch; batch = await this.browser.scan(queue.name, state, { order, after: batch.last, count: 4 })) {
      ids.push(...batch.entries.map(({ id }) => id));
    }
    return ids;
  }

  #noteFate(task: TaskRef, fate: Fate): void {
    const name = nameOf(task);
    this.recentFates.set(name, (this.recentFates.get(name) ?? new Set<Fate>()).add(fate));
    for (const { dependencies } of this.allTasks()) dependencies?.get(name)?.add(fate);
  }
}

/** Does one thing to the storage and to the model, and checks the storage's answer. */
export type Operation = (world: World, queue: ModelQueue) => Promise<void>;
