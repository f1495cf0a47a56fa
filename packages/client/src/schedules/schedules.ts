import { MillraceError, type TaskRef } from '@millrace/core';
import {
  type Broker,
  checkNamePage,
  checkSchedule,
  checkScheduleId,
  generateId,
  parcelOfTick,
  prepareSchedule,
  type ScheduleOptions,
  ScheduleStorage,
  show,
  upsertSchedule,
} from '@millrace/core/internal';
import { describeSchedule, type ScheduleInfo } from './info.js';

export interface SchedulePage {
  /** In the order of their ids. */
  schedules: ScheduleInfo[];
  /** Pass it back for the next page. Null on the last. */
  cursor: string | null;
}

/**
 * Schedules are stored in Redis, and any running server enqueues their tasks: one for each tick.
 *
 * @example
 * await client.schedules.upsert('nightly', { cron: '0 3 * * *', timezone: 'Europe/Berlin', task: cleanup.with({}) });
 */
export class Schedules {
  readonly #broker: Broker;
  readonly #storage: ScheduleStorage;

  constructor(broker: Broker) {
    this.#broker = broker;
    this.#storage = new ScheduleStorage(broker.connection);
  }

  /** Creates or changes a schedule. Safe to call at every start: an unchanged one is left exactly as it is. */
  async upsert(id: string, options: ScheduleOptions): Promise<'created' | 'updated' | 'unchanged'> {
    return upsertSchedule(this.#storage, await prepareSchedule(checkSchedule(id, options), this.#broker.serializer));
  }

  /** False if there was no such schedule. The tasks that it has made are left alone. */
  async remove(id: string): Promise<boolean> {
    return (await this.#storage.change(checkScheduleId(id), 'remove')) === 'changed';
  }

  /** Null if there is no such schedule. */
  async get(id: string): Promise<ScheduleInfo | null> {
    const { now, schedule } = await this.#storage.read(checkScheduleId(id));
    return schedule ? describeSchedule(schedule, now, this.#broker) : null;
  }

  /** One page, of 100 unless `limit` says otherwise. */
  async list(options: { limit?: number | undefined; cursor?: string | null | undefined } = {}): Promise<SchedulePage> {
    const { now, schedules, cursor } = await this.#storage.list(checkNamePage(options));
    const infos = await Promise.all(schedules.map((schedule) => describeSchedule(schedule, now, this.#broker)));
    return { schedules: infos, cursor };
  }

  /** Stops the ticks until `resume`, also through an upsert. False if it was paused already. */
  pause(id: string): Promise<boolean> {
    return this.#change(id, 'pause');
  }

  /** Goes on from the next tick: those during the pause are not made up for. False if it was not paused. */
  resume(id: string): Promise<boolean> {
    return this.#change(id, 'resume');
  }

  /**
   * Enqueues the schedule's task now, even if it is paused, and leaves its ticks as they are. If `overlap: 'skip'` or
   * the task's `unique` stands in the way, it gives the task that is already there, with `duplicate: true`.
   */
  async run(id: string): Promise<TaskRef & { duplicate: boolean }> {
    const { now, schedule } = await this.#storage.read(checkScheduleId(id));
    if (!schedule) throw notFound(id);
    const parcel = parcelOfTick(schedule, now, generateId());
    const deadline = performance.now() + this.#broker.connection.settings.timeout;
    const [verdict] = await this.#broker.tasks.enqueue(parcel.queue, [parcel], deadline);
    if (verdict && verdict.reason !== 'duplicate') {
      const message = `The queue ${show(parcel.queue)} is at its maxPending. Try again later.`;
      throw new MillraceError('QUEUE_FULL', message, { value: parcel.queue });
    }
    const task = { queue: parcel.queue, id: verdict?.id ?? parcel.id };
    const outcome = verdict ? { outcome: 'skipped' as const } : { outcome: 'enqueued' as const, task };
    // The task is stored. Failing over a line of history would invite the caller to enqueue it again.
    await this.#storage.noteRun(id, { tick: now, at: now, manual: true, ...outcome }).catch(() => {});
    return { ...task, duplicate: verdict !== undefined };
  }

  async #change(id: string, change: 'pause' | 'resume'): Promise<boolean> {
    const outcome = await this.#storage.change(checkScheduleId(id), change);
    if (outcome === 'missing') throw notFound(id);
    return outcome === 'changed';
  }
}

function notFound(id: string): MillraceError {
  return new MillraceError('NOT_FOUND', `There is no schedule ${show(id)}. List them to see their ids.`, { value: id });
}
