import type { TimetableSpec } from '../cron/timetable.js';
import { type Connection, SYSTEM } from '../redis/connection.js';
import { script } from '../redis/script.js';
import type { ErrorInfo } from '../tasks/error-info.js';
import { frameParcels, type Parcel } from '../tasks/parcel.js';
import * as lua from './lua.generated.js';
import type { SchedulePolicy } from './options.js';
import type { NamePage } from './page.js';
import { decodeSchedule, type ScheduleReply, type StoredRun, type StoredSchedule } from './stored.js';

const READ = script(lua.read);
const LIST = script(lua.list);
const DUE = script(lua.due);
const IS_RUNNING = script(lua.isRunning);
const UPSERT = script(lua.upsert, { once: true, durable: true });
const CHANGE = script(lua.change, { once: true, durable: true });
const NOTE_RUN = script(lua.noteRun, { once: true });
const FIRE = script(lua.fire, { durable: true });

export type UpsertOutcome = 'created' | 'updated' | 'unchanged';
type ChangeOutcome = 'changed' | 'unchanged' | 'missing';

export interface NewSchedule {
  id: string;
  digest: string;
  timetable: TimetableSpec;
  policy: SchedulePolicy;
  /** What its tasks are copied from. */
  parcel: Parcel;
}

/** What a server has made of one due schedule. */
export interface Firing {
  schedule: StoredSchedule;
  /** The schedule's new `after`. */
  to: number;
  /** When it is next due; null for never. */
  due: number | null;
  parcels: Parcel[];
  runs: StoredRun[];
  /** Why it could not tick. Its `after` then stays. */
  error?: ErrorInfo;
}

/** Each `now` is Redis's clock. */
export class ScheduleStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** With `maxBytes`, the template's record is cut there. */
  async read(id: string, maxBytes: number = 0): Promise<{ now: number; schedule: StoredSchedule | undefined }> {
    const [now, [reply]] = await this.#connection.call<[number, ScheduleReply[]]>(READ, SYSTEM, [id, maxBytes]);
    return { now, schedule: reply && decodeSchedule(reply) };
  }

  /** Large records are cut. */
  async list(page: NamePage): Promise<{ now: number; schedules: StoredSchedule[]; cursor: string | null }> {
    const args = [page.after, page.limit];
    const [now, replies, more] = await this.#connection.call<[number, ScheduleReply[], number]>(LIST, SYSTEM, args);
    const schedules = replies.map(decodeSchedule);
    return { now, schedules, cursor: (more && schedules.at(-1)?.id) || null };
  }

  /** Up to `limit` of the schedules that are due, and the milliseconds until the first is. */
  async due(limit: number): Promise<{ now: number; schedules: StoredSchedule[]; dueIn: number }> {
    const args = [limit, Math.random().toFixed(4)];
    const [now, replies, wait] = await this.#connection.call<[number, ScheduleReply[], number]>(DUE, SYSTEM, args);
    return { now, schedules: replies.map(decodeSchedule), dueIn: wait < 0 ? Infinity : wait };
  }

  /** The milliseconds until a schedule is due, or Infinity. */
  async dueIn(): Promise<number> {
    return (await this.due(0)).dueIn;
  }

  /** `tick` is the first after `after`. */
  async upsert(schedule: NewSchedule, after: number, tick: number | null): Promise<UpsertOutcome> {
    const { id, digest, timetable, policy, parcel } = schedule;
    const body = Buffer.concat([Buffer.from(parcel.label.header), parcel.payload]);
    const terms = [JSON.stringify(timetable), JSON.stringify(policy), parcel.queue, parcel.label.route, body];
    const reply = await this.#connection.call<Buffer>(UPSERT, SYSTEM, [id, digest, ...terms, after, tick ?? '']);
    return reply.toString() as UpsertOutcome;
  }

  async change(id: string, change: 'remove' | 'pause' | 'resume'): Promise<ChangeOutcome> {
    return (await this.#connection.call<Buffer>(CHANGE, SYSTEM, [id, change])).toString() as ChangeOutcome;
  }

  /** Posts the tasks to the system's outbox. Gives the milliseconds until a schedule is due again. */
  async fire(firings: readonly Firing[]): Promise<number> {
    const summaries = firings.map(({ schedule: { id, digest, after, queue }, to, due, parcels, runs, error }) => ({
      ...{ id, digest, queue, from: after, to, due: due ?? undefined, parcels: parcels.length },
      runs: runs.map((run) => JSON.stringify(run)).join('\n'),
      error: error && JSON.stringify(error),
    }));
    const frames = firings.flatMap(({ parcels }) => parcels.map((parcel) => frameParcels([parcel])));
    const wait = await this.#connection.call<number>(FIRE, SYSTEM, [JSON.stringify(summaries), ...frames]);
    return wait < 0 ? Infinity : wait;
  }

  async noteRun(id: string, run: StoredRun): Promise<void> {
    await this.#connection.call(NOTE_RUN, SYSTEM, [id, JSON.stringify(run)]);
  }

  /** Whether a task of `queue` holds this unique lock. */
  async isRunning(queue: string, lock: string, deadline: number): Promise<boolean> {
    return (await this.#connection.call<number>(IS_RUNNING, queue, [lock], { deadline })) === 1;
  }
}
