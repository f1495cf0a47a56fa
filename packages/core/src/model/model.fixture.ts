import { PRIORITIES, type Priority, type TaskRef, type TaskState } from '../tasks/options.js';

export type Fate = 'completed' | 'dead' | 'cancelled' | 'missing';

export interface ModelTask extends TaskRef {
  state: TaskState;
  payload: number;
  priority: Priority;
  retained: boolean;
  key?: string | undefined;
  group?: string | undefined;
  unique?: string | undefined;
  /** Each dependency, by name, with every way that it has been seen to end. */
  dependencies?: Map<string, Set<Fate>> | undefined;
  /** Lower goes first. */
  place: number;
  lostLeases: number;
  revived?: boolean;
  cancelling?: boolean;
}

export const nameOf = ({ queue, id }: TaskRef): string => `${queue}/${id}`;
export const isFinished = (state: TaskState): state is Exclude<Fate, 'missing'> =>
  state === 'completed' || state === 'dead' || state === 'cancelled';

/** A key's name says which limits all of its tasks have. */
export const KEYS = {
  'ordered-a': { ordered: true },
  'ordered-b': { ordered: true },
  pair: { concurrency: 2 },
  metered: { rateLimit: { limit: 1_000_000, per: 1000 } },
  alone: { exclusive: true },
};
const isOrdered = (task: ModelTask): boolean => task.key?.startsWith('ordered') === true;

/** What one queue should hold, by the rules in the manual and with none of the storage's tricks. */
export class ModelQueue {
  readonly name: string;
  readonly tasks = new Map<string, ModelTask>();
  readonly leases = new Map<string, ModelTask[]>();
  readonly locks = new Map<string, string>();
  /** For each ordered key, the task that has started and not ended. */
  readonly owners = new Map<string, ModelTask>();
  readonly pausedKeys = new Set<string>();
  paused = false;
  concurrency = Infinity;
  readonly #onEnd: (task: TaskRef, fate: Fate) => void;
  #moves = 0;

  constructor(name: string, onEnd: (task: TaskRef, fate: Fate) => void) {
    this.name = name;
    this.#onEnd = onEnd;
  }

  inState(state: TaskState): ModelTask[] {
    return [...this.tasks.values()].filter((task) => task.state === state);
  }

  makePending(task: ModelTask, end: 'back' | 'front' = 'back'): void {
    task.state = 'pending';
    task.place = end === 'back' ? ++this.#moves : -++this.#moves;
  }

  makeReady(task: ModelTask): void {
    if (task.group) task.state = 'aggregating';
    else this.makePending(task);
  }

  finish(task: ModelTask, state: Exclude<Fate, 'missing'> | 'deleted'): void {
    if (task.unique && this.locks.get(task.unique) === task.id) this.locks.delete(task.unique);
    if (task.key && this.owners.get(task.key) === task) this.owners.delete(task.key);
    if (!isFinished(task.state)) this.#onEnd(task, state === 'deleted' ? 'cancelled' : state);
    task.cancelling = false;
    if (state === 'dead' || (state !== 'deleted' && task.retained)) task.state = state;
    else this.forget(task);
  }

  forget(task: ModelTask): void {
    this.tasks.delete(task.id);
    this.#onEnd(task, 'missing');
  }

  /** An operator's actions. Each returns whether it changes anything. */
  act(task: ModelTask, kind: 'run' | 'postpone' | 'cancel' | 'kill' | 'delete'): boolean {
    const { state } = task;
    if (kind === 'cancel' && state === 'active') task.cancelling = true;
    else if (state === 'active') return false;
    else if (kind === 'delete') this.finish(task, 'deleted');
    else if (kind === 'run' || kind === 'postpone') return this.#reschedule(task, kind === 'postpone');
    else if (isFinished(state)) return false;
    else this.finish(task, kind === 'kill' ? 'dead' : 'cancelled');
    return true;
  }

  setPriority(task: ModelTask, priority: Priority): void {
    if (priority !== task.priority && task.state === 'pending' && !isOrdered(task)) this.makePending(task);
    task.priority = priority;
  }

  /** Why a task may not start now, if anything is in its way. */
  obstacle(task: ModelTask): string | undefined {
    const active = this.inState('active');
    if (task.state !== 'pending') return `it is ${task.state}`;
    if (this.paused) return 'the queue is paused';
    if (active.length >= this.concurrency) return 'the queue is at its concurrency';
    if (active.some(({ key }) => key === 'alone')) return 'an exclusive task is running';
    if (task.key === 'alone' && active.length > 0) return 'it is exclusive, and others are running';
    if (task.key && this.pausedKeys.has(task.key)) return 'its key is paused';
    if (task.key === 'pair' && active.filter(({ key }) => key === 'pair').length >= 2) return 'its key is full';
    const next = task.key && !isOrdered(task) ? task : this.#nextInLine(task.key);
    return next === task ? undefined : `${next?.id} comes first`;
  }

  start(task: ModelTask): void {
    task.state = 'active';
    if (isOrdered(task)) this.owners.set(task.key as string, task);
  }

  /** The pending tasks without a key, in the order in which they must start. */
  plainLine(): ModelTask[] {
    const level = (task: ModelTask): number => PRIORITIES.indexOf(task.priority);
    return this.inState('pending')
      .filter(({ key }) => !key)
      .sort((a, b) => level(a) - level(b) || a.place - b.place);
  }

  #nextInLine(key: string | undefined): ModelTask | undefined {
    if (!key) return this.plainLine()[0];
    const line = this.inState('pending').filter((task) => task.key === key);
    return this.owners.get(key) ?? line.sort((a, b) => a.place - b.place)[0];
  }

  #reschedule(task: ModelTask, later: boolean): boolean {
    const { state } = task;
    if (state === 'waiting' || (state === 'pending' && !later)) return false;
    if (isFinished(state)) [task.lostLeases, task.revived] = [0, true];
    if (isFinished(state) && task.dependencies) task.state = 'waiting';
    else if (later) task.state = state === 'retry' ? 'retry' : 'scheduled';
    else if (state === 'retry' || state === 'aggregating') this.makePending(task);
    else this.makeReady(task);
    return true;
  }
}
