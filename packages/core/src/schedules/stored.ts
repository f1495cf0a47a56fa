import type { Timetable, TimetableSpec } from '../cron/timetable.js';
import { MillraceError } from '../errors.js';
import type { ErrorInfo } from '../tasks/error-info.js';
import { parseJson } from '../tasks/info.js';
import type { TaskRef } from '../tasks/options.js';
import type { Parcel } from '../tasks/parcel.js';
import { formatHeader, TaskRecord } from '../tasks/record.js';
import type { Snapshot } from '../tasks/snapshot.js';
import type { SchedulePolicy } from './options.js';

/** One line of a schedule's `runs`. */
export interface StoredRun {
  tick: number;
  at: number;
  outcome: 'enqueued' | 'skipped' | 'missed';
  manual?: true;
  task?: TaskRef;
}

/** A schedule as Redis has it. What cannot be read is undefined or empty. */
export interface StoredSchedule {
  id: string;
  timetable: TimetableSpec | undefined;
  policy: SchedulePolicy | undefined;
  /** With its partition, if it has one. */
  queue: string;
  route: string;
  /** The record that its tasks are copied from. */
  template: Snapshot;
  /** Of everything that `upsert` was given. */
  digest: string;
  /** Every tick up to this time has been dealt with. */
  after: number;
  paused: boolean;
  /** The oldest first. */
  runs: StoredRun[];
  error: ErrorInfo | undefined;
  createdAt: number;
  updatedAt: number;
}

/** What `readSchedule` in `schedule.lua` gives. */
export type ScheduleReply = [id: Buffer, fields: Buffer[], record: Buffer, bytes: number];

export function decodeSchedule([name, flat, record, bytes]: ScheduleReply): StoredSchedule {
  const fields = new Map<string, string>();
  for (let i = 0; i < flat.length; i += 2) fields.set(String(flat[i]), String(flat[i + 1]));
  const [id, queue] = [name.toString(), fields.get('queue') ?? ''];
  const time = (field: string): number => Number(fields.get(field)) || 0;
  return {
    id,
    timetable: parseJson(fields.get('timetable')),
    policy: parseJson(fields.get('policy')),
    queue,
    route: fields.get('route') ?? '',
    template: { queue, id, state: 'scheduled', bytes, record, details: new Map(), score: undefined, lease: undefined },
    digest: fields.get('digest') ?? '',
    after: time('after'),
    paused: fields.has('paused'),
    runs: (fields.get('runs')?.split('\n') ?? []).flatMap((line) => parseJson<StoredRun>(line) ?? []),
    error: parseJson(fields.get('error')),
    createdAt: time('createdAt'),
    updatedAt: time('updatedAt'),
  };
}

export function damagedSchedule(): MillraceError {
  return new MillraceError('CORRUPT_RECORD', 'The stored schedule is damaged. Upsert it again, or remove it.');
}

let cron: Promise<typeof import('../cron/timetable.js')> | undefined;

/** Loads the cron code at the first call, so that a process without schedules starts sooner. */
export async function loadTimetable(spec: TimetableSpec | undefined): Promise<Timetable> {
  if (!spec) throw damagedSchedule();
  cron ??= import('../cron/timetable.js');
  return (await cron).parseTimetable(spec);
}

/** The task for one tick. Its metadata tells the handler which tick that is. */
export function parcelOfTick(schedule: StoredSchedule, tick: number, id?: string): Parcel {
  const { queue, route } = schedule;
  if (!queue || !route) throw damagedSchedule();
  const record = new TaskRecord(schedule.template.record);
  const { options, payload } = record;
  const scheduledFor = new Date(tick).toISOString();
  const header = formatHeader(options, { ...record.readMetadata(), schedule: schedule.id, scheduledFor });
  const label = { settings: {}, options, route, header, headerBytes: Buffer.byteLength(header) };
  return { id: id ?? `${schedule.id}@${scheduledFor}`, queue, label, payload };
}
