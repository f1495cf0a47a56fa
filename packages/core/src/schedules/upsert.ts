import type { Timetable } from '../cron/timetable.js';
import { MillraceError } from '../errors.js';
import { show } from '../options/check.js';
import type { Additions } from '../tasks/label.js';
import { Packer } from '../tasks/packer.js';
import type { Serializer } from '../tasks/serializer.js';
import type { CheckedSchedule } from './options.js';
import type { NewSchedule, ScheduleStorage, UpsertOutcome } from './storage.js';
import { loadTimetable } from './stored.js';

export interface PreparedSchedule extends NewSchedule {
  ticks: Timetable;
}

/** Longer than any task lives: the lock goes when its task ends. */
const OVERLAP_TTL = 100 * 365 * 86_400_000;

/** The unique lock that a task of a schedule with `overlap: 'skip'` holds. */
export function overlapLock(id: string): string {
  return `schedule:${id}`;
}

/** Finishes the checks and encodes the task, without a word to Redis. */
export async function prepareSchedule(checked: CheckedSchedule, serializer: Serializer): Promise<PreparedSchedule> {
  const { id, timetable, policy, draft, settings } = checked;
  const ticks = await loadTimetable(timetable);
  const lock: Additions = { options: { unique: overlapLock(id) }, intent: { ttl: OVERLAP_TTL, onConflict: 'ignore' } };
  // Without the onEnqueue hook, which would give every tick the trace of this upsert.
  const parcel = await new Packer(serializer, undefined).pack(draft, policy.overlap === 'skip' ? lock : undefined);
  const { options, route } = parcel.label;
  const { queue = 'default', partitions = 1, metadata } = settings;
  const terms = JSON.parse(JSON.stringify({ timetable, policy, queue, partitions, options, route, metadata }));
  // Of the payload's value and not its bytes, which differ each time under encryption.
  const digest = await serializer.fingerprint([terms, draft.payload]);
  return { id, digest, timetable, policy, parcel, ticks };
}

/** Throws `INVALID_SCHEDULE` only for a new timetable that has no tick left. */
export async function upsertSchedule(storage: ScheduleStorage, schedule: PreparedSchedule): Promise<UpsertOutcome> {
  const { now, schedule: stored } = await storage.read(schedule.id, 1);
  if (stored?.digest === schedule.digest && !stored.error) return 'unchanged';
  // A deploy that changes only the task must not lose a tick that is due.
  const sameTicks = stored?.after && JSON.stringify(stored.timetable) === JSON.stringify(schedule.timetable);
  const after = sameTicks ? stored.after : now;
  const tick = schedule.ticks.next(after);
  if (tick === null && !sameTicks) throw hasEnded(schedule);
  return storage.upsert(schedule, after, tick);
}

function hasEnded({ id, timetable, ticks }: PreparedSchedule): MillraceError {
  const path = timetable.endAt === undefined ? 'cron' : 'endAt';
  const advice = path === 'cron' ? 'Change the year field of cron.' : 'Move endAt later.';
  const message = `The schedule ${show(id)} would never run: all its ticks (${ticks.describe()}) are past. ${advice}`;
  return new MillraceError('INVALID_SCHEDULE', message, { value: timetable[path], path });
}
