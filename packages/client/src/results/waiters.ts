import { randomBytes } from 'node:crypto';
import { type Duration, type ErrorInfo, MillraceError, type TaskRef } from '@millrace/core';
import {
  type Broker,
  Channels,
  checkKeys,
  type Ending,
  hasCode,
  MAX_TIMER,
  parseDuration,
  parseJson,
} from '@millrace/core/internal';
import { nameOf, retentionRequired, TaskFailedError } from './errors.js';

export interface WaitOptions {
  /** Default: no limit. The task goes on when this runs out. */
  timeout?: Duration | undefined;
  /** Ends the wait early, with the signal's reason. */
  signal?: AbortSignal | undefined;
}

interface Waiter {
  resolve(ending: Ending): void;
  reject(error: unknown): void;
}

/** Those who wait for the tasks of one queue, by id, and the ids that Redis is to be asked about. */
interface Watch {
  readonly waiters: Map<string, Set<Waiter>>;
  readonly unasked: Set<string>;
  asking: boolean;
}

const IDS_PER_CALL = 200;
/** Only a safety net: ends are pushed, and all tasks are looked at again after a reconnect. */
const POLL_EVERY = 10_000;

/** Waits for tasks to end, any number of them over one subscription. A message only says which task to ask about. */
export class Waiters {
  readonly #broker: Broker;
  readonly #name = randomBytes(9).toString('base64url');
  readonly #watches = new Map<string, Watch>();
  #channels: Channels | undefined;
  #poll: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  /** Gives a task's result, or throws why there is none. */
  async result(task: TaskRef, options: WaitOptions = {}): Promise<unknown> {
    const { status, type, detail } = await this.ending(task, options);
    if (status === 'completed')
      return detail.length > 0 ? this.#broker.serializer.read(detail, type, 'result') : undefined;
    if (status === 'unretained') throw retentionRequired(task);
    if (status === 'dead') {
      throw new TaskFailedError(
        task,
        parseJson<ErrorInfo>(`${detail}`) ?? { name: 'Error', message: 'The task died.' },
      );
    }
    if (status === 'cancelled') {
      const message = `The ${nameOf(task)} was cancelled${detail.length > 0 ? `: ${detail}` : '.'}`;
      throw new MillraceError('TASK_CANCELLED', message, { value: `${detail}` });
    }
    const message = `There is no ${nameOf(task)}. It was deleted, or it has ended and its 'retention' is over.`;
    throw new MillraceError('NOT_FOUND', message, { value: task.id });
  }

  /** Resolves with any status but `unfinished`. */
  async ending(task: TaskRef, options: WaitOptions): Promise<Ending> {
    const { signal, timeout } = checkKeys('the wait options', options, ['timeout', 'signal']);
    const limit = timeout === undefined ? undefined : Math.min(parseDuration('timeout', timeout), MAX_TIMER);
    signal?.throwIfAborted();
    if (this.#closed) throw closedWhileWaiting();

    const waiter = {} as Waiter;
    const ending = new Promise<Ending>((resolve, reject) => Object.assign(waiter, { resolve, reject }));
    const abort = (): void => waiter.reject(signal?.reason);
    const timer = limit === undefined ? undefined : setTimeout(() => waiter.reject(timedOut(task, limit)), limit);
    signal?.addEventListener('abort', abort);
    this.#add(task, waiter);
    try {
      return await ending;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      this.#remove(task, waiter);
    }
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#poll);
    this.#channels?.close();
    const error = closedWhileWaiting();
    for (const { waiters } of this.#watches.values()) {
      for (const waiting of waiters.values()) for (const waiter of waiting) waiter.reject(error);
    }
  }

  #add(task: TaskRef, waiter: Waiter): void {
    if (!this.#channels) {
      this.#channels = new Channels(this.#broker.connection, () => this.#askAboutAll());
      this.#channels.onEnded(this.#name, (ended) => this.#askAbout(ended));
      this.#poll = setInterval(() => this.#askAboutAll(), POLL_EVERY).unref();
    }
    const watch = this.#watches.get(task.queue) ?? { waiters: new Map(), unasked: new Set(), asking: false };
    this.#watches.set(task.queue, watch);
    watch.waiters.set(task.id, (watch.waiters.get(task.id) ?? new Set()).add(waiter));
    this.#askAbout(task);
  }

  #remove({ queue, id }: TaskRef, waiter: Waiter): void {
    const { waiters, unasked } = this.#watches.get(queue) as Watch;
    const waiting = waiters.get(id) as Set<Waiter>;
    waiting.delete(waiter);
    if (waiting.size > 0) return;
    waiters.delete(id);
    unasked.delete(id);
    if (waiters.size === 0) this.#watches.delete(queue);
  }

  #askAboutAll(): void {
    for (const [queue, { waiters }] of this.#watches) for (const id of waiters.keys()) this.#askAbout({ queue, id });
  }

  #askAbout({ queue, id }: TaskRef): void {
    const watch = this.#watches.get(queue);
    if (!watch?.waiters.has(id)) return;
    watch.unasked.add(id);
    if (watch.asking) return;
    watch.asking = true;
    process.nextTick(() => this.#ask(queue, watch));
  }

  async #ask(queue: string, watch: Watch): Promise<void> {
    while (watch.unasked.size > 0 && !this.#closed) {
      const ids: string[] = [];
      for (const id of watch.unasked) {
        watch.unasked.delete(id);
        if (ids.push(id) === IDS_PER_CALL) break;
      }
      // A waiter that comes during the call may mean a newer task with the same id, so the answer is not for it.
      const askers = ids.map((id) => [...(watch.waiters.get(id) ?? [])]);
      let endings: Ending[] = [];
      try {
        endings = await this.#broker.tasks.awaitEnd(queue, ids, this.#name);
      } catch (error) {
        if (!hasCode(error, 'REDIS_UNAVAILABLE')) {
          for (const waiter of askers.flat()) waiter.reject(error);
          continue;
        }
      }
      ids.forEach((id, index) => {
        const ending = endings[index];
        if (!ending && watch.waiters.has(id)) watch.unasked.add(id);
        if (ending && ending.status !== 'unfinished') for (const waiter of askers[index] ?? []) waiter.resolve(ending);
      });
    }
    watch.asking = false;
  }
}

function timedOut(task: TaskRef, limit: number): MillraceError {
  const message = `The ${nameOf(task)} did not end within ${limit} ms. It goes on: wait again, or cancel it.`;
  return new MillraceError('WAIT_TIMEOUT', message, { value: { queue: task.queue, id: task.id } });
}

function closedWhileWaiting(): MillraceError {
  return new MillraceError('CLOSED', 'The client was closed before the task ended. The task goes on.');
}
