import { setImmediate as breathe } from 'node:timers/promises';
import { MillraceError, type Task } from '@millrace/core';
import {
  asDraft,
  type Broker,
  type Draft,
  invalid,
  isThenable,
  MAX_BATCH_BYTES,
  type Parcel,
  StorageError,
  type Verdict,
} from '@millrace/core/internal';
import type { TaskHandle } from '../results/handle.js';
import { checkDependencies, linkDependencies } from '../workflows/dependencies.js';
import { weigh } from './batcher.js';
import { EnqueueManyError } from './errors.js';
import { report, type Sender } from './sender.js';

/** Checking a million tasks takes a second or so, and the event loop gets a turn after this many. */
const TASKS_PER_TURN = 16_384;

/** Checks all tasks, then stores each queue's batch by batch. A queue stops at its first failure. */
export async function enqueueInBulk(broker: Broker, sender: Sender, tasks: Iterable<Task>): Promise<TaskHandle[]> {
  if (typeof tasks?.[Symbol.iterator] !== 'function') throw invalid('tasks', tasks, 'must be an array of tasks');
  const drafts = Array.from(tasks) as unknown as Draft[];
  const parcels = await packAll(broker, drafts);
  const byQueue = new Map<string, number[]>();
  parcels.forEach(({ queue }, index) => {
    if (!byQueue.get(queue)?.push(index)) byQueue.set(queue, [index]);
  });
  const shipment = new Shipment(sender, drafts, parcels);
  await Promise.all([...byQueue.values()].map((indexes) => shipment.send(indexes)));
  for (const parcel of parcels) if (parcel.label.settings.dependsOn) await linkDependencies(broker, parcel);
  return shipment.conclude();
}

async function packAll(broker: Broker, drafts: readonly Draft[]): Promise<Parcel[]> {
  const parcels: Parcel[] = [];
  let index = 0;
  try {
    for (; index < drafts.length; index++) {
      const packed = broker.packer.pack(asDraft(drafts[index], 'It'));
      const parcel = isThenable(packed) ? await packed : packed;
      parcels.push(parcel);
      if (parcel.label.settings.dependsOn) await checkDependencies(broker, parcel);
      if (parcels.length % TASKS_PER_TURN === 0) await breathe();
    }
    return parcels;
  } catch (error) {
    for (const parcel of parcels) report(parcel, error);
    if (!(error instanceof MillraceError)) throw error;
    const message = `No task was stored, because of tasks[${index}]. ${error.message}`;
    const path = error.path?.startsWith('payload') ? `tasks[${index}].${error.path}` : `tasks[${index}]`;
    throw new MillraceError(error.code, message, { value: error.value, path, cause: error });
  }
}

/** The progress of one `enqueueMany`. Tasks are named by their index. */
class Shipment {
  readonly #sender: Sender;
  readonly #drafts: readonly Draft[];
  readonly #parcels: readonly Parcel[];
  readonly #handles: (TaskHandle | undefined)[];
  readonly #uncertain = new Set<number>();
  #failure: Error | undefined;

  constructor(sender: Sender, drafts: readonly Draft[], parcels: readonly Parcel[]) {
    this.#sender = sender;
    this.#drafts = drafts;
    this.#parcels = parcels;
    this.#handles = new Array(parcels.length).fill(undefined);
  }

  /** Sends the tasks of one queue. */
  async send(indexes: readonly number[]): Promise<void> {
    try {
      for (let start = 0, end = 0; start < indexes.length; start = end) {
        let weight = 0;
        for (; end < indexes.length; end++) {
          const own = weigh(this.#parcel(indexes[end] as number));
          if (end > start && weight + own > MAX_BATCH_BYTES) break;
          weight += own;
        }
        await this.#sendBatch(indexes.slice(start, end), weight);
      }
    } catch (error) {
      this.#failure ??= error instanceof Error ? error : new Error(String(error));
    }
  }

  conclude(): TaskHandle[] {
    const handles = this.#handles;
    this.#parcels.forEach((parcel, index) => {
      if (parcel.report) report(parcel, handles[index] ? undefined : this.#failure);
    });
    if (!this.#failure) return handles as TaskHandle[];
    const outcomes = handles.map((handle, index) => {
      return handle ? 'stored' : this.#uncertain.has(index) ? 'maybe-stored' : 'not-stored';
    });
    for (const index of this.#uncertain) handles[index] = this.#sender.handleOf(this.#parcel(index));
    throw new EnqueueManyError(this.#failure, outcomes, handles);
  }

  async #sendBatch(indexes: readonly number[], weight: number): Promise<void> {
    for (let [batch, since] = [indexes, performance.now()]; batch.length > 0; ) {
      const parcels = batch.map((index) => this.#parcel(index));
      const verdicts = await this.#track(batch, this.#sender.batcher.store(parcels, weight));
      const [full, followed]: [number[], Promise<void>[]] = [[], []];
      batch.forEach((index, position) => {
        const verdict = verdicts[position];
        if (!verdict) this.#handles[index] = this.#sender.handleOf(this.#parcel(index));
        else if (verdict.reason === 'full') full.push(index);
        else followed.push(this.#follow(index, verdict, since));
      });
      for (const ending of await Promise.allSettled(followed)) if (ending.status === 'rejected') throw ending.reason;

      // Each task may wait its full time, counted from when the one before it got in.
      if (full.length < batch.length) since = performance.now();
      const [next] = full;
      if (next !== undefined && !(await this.#sender.awaitRoom(this.#parcel(next), since))) {
        await this.#follow(next, { reason: 'full', id: undefined }, -Infinity);
      }
      batch = full;
    }
  }

  async #follow(index: number, verdict: Verdict, since: number): Promise<void> {
    const following = this.#sender.follow(this.#drafts[index] as Draft, this.#parcel(index), verdict, since);
    this.#handles[index] = await this.#track([index], following);
  }

  async #track<T>(indexes: readonly number[], storing: Promise<T>): Promise<T> {
    try {
      return await storing;
    } catch (error) {
      if (error instanceof StorageError && error.mayHaveRun) for (const index of indexes) this.#uncertain.add(index);
      throw error;
    }
  }

  #parcel(index: number): Parcel {
    return this.#parcels[index] as Parcel;
  }
}
