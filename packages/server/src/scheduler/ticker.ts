import {
  damagedSchedule,
  type Firing,
  loadTimetable,
  MAX_BATCH_BYTES,
  overlapLock,
  parcelOfTick,
  planTicks,
  type ScheduleStorage,
  type StoredRun,
  type StoredSchedule,
  show,
  toErrorInfo,
} from '@millrace/core/internal';
import type { Reporter } from '../reporter.js';

const SCHEDULES_PER_PASS = 100;
const TICKS_PER_PASS = 250;
const RETRY_BROKEN_AFTER = 60_000;
const OVERLAP_CHECK_TIMEOUT = 1000;

interface Pass {
  storage: ScheduleStorage;
  /** By Redis's clock. */
  now: number;
  /** How many schedules share the pass's limits. */
  share: number;
}

/** One bounded pass over the schedules that are due. Any number of servers may make it at once. */
export async function fireDueSchedules(
  storage: ScheduleStorage,
  reporter: Reporter,
): Promise<{ posted: boolean; dueIn: number }> {
  const { now, schedules, dueIn } = await storage.due(SCHEDULES_PER_PASS);
  if (schedules.length === 0) return { posted: false, dueIn };

  const putOff = (schedule: StoredSchedule, thrown: unknown): Firing => {
    const error = toErrorInfo(thrown);
    const message = `The schedule ${show(schedule.id)} cannot tick, and is tried again each minute. ${error.message}`;
    reporter.warn('SCHEDULE_BROKEN', message, { schedule: schedule.id });
    return { schedule, to: schedule.after, due: now + RETRY_BROKEN_AFTER, parcels: [], runs: [], error };
  };
  const pass = { storage, now, share: schedules.length };
  const firings = await Promise.all(
    schedules.map((schedule) => planFiring(schedule, pass).catch((error: unknown) => putOff(schedule, error))),
  );
  return { posted: firings.some(({ parcels }) => parcels.length > 0), dueIn: await storage.fire(firings) };
}

async function planFiring(schedule: StoredSchedule, { storage, now, share }: Pass): Promise<Firing> {
  const { policy, after, template } = schedule;
  if (!policy || !after) throw damagedSchedule();
  const timetable = await loadTimetable(schedule.timetable);
  const limit = Math.max(1, Math.floor(Math.min(TICKS_PER_PASS, MAX_BATCH_BYTES / template.bytes) / share));
  const { ticks, missed, to } = planTicks(timetable, policy, { after, now, limit });

  const exclusive = policy.overlap === 'skip' && ticks.length > 0;
  const room = exclusive ? ((await isRunning(storage, schedule)) ? 0 : 1) : ticks.length;
  const parcels = ticks.slice(0, room).map((tick) => parcelOfTick(schedule, tick));
  const runs = ticks.map((tick, index): StoredRun => {
    const parcel = parcels[index];
    if (!parcel) return { tick, at: now, outcome: 'skipped' };
    return { tick, at: now, outcome: 'enqueued', task: { queue: parcel.queue, id: parcel.id } };
  });
  if (missed !== undefined) runs.push({ tick: missed, at: now, outcome: 'missed' });
  return { schedule, to, due: timetable.next(to), parcels, runs };
}

/** Only for the history: the task's lock is what prevents an overlap. So a queue that does not answer delays little. */
function isRunning(storage: ScheduleStorage, { id, queue }: StoredSchedule): Promise<boolean> {
  return storage.isRunning(queue, overlapLock(id), performance.now() + OVERLAP_CHECK_TIMEOUT).catch(() => false);
}
