import { MillraceError } from '@millrace/core';
import {
  checkSchedule,
  hasCode,
  invalid,
  type PreparedSchedule,
  prepareSchedule,
  type ScheduleOptions,
  type ScheduleStorage,
  show,
  upsertSchedule,
} from '@millrace/core/internal';
import type { Host } from '../host.js';

/** Schedules by id, which the server upserts when it starts. One that is no longer listed stays until it is removed. */
export type DeclaredSchedules = Record<string, ScheduleOptions>;

const UPSERTS_AT_ONCE = 50;

/** Checks the option, in the server's constructor. Cron expressions and payloads are checked at its start. */
export function checkDeclaredSchedules(option: DeclaredSchedules | undefined = {}): DeclaredSchedules {
  if (Object.prototype.toString.call(option) !== '[object Object]') {
    throw invalid('schedules', option, 'must be an object with a schedule under each id');
  }
  for (const [id, options] of Object.entries(option)) {
    try {
      checkSchedule(id, options);
    } catch (error) {
      throw inSchedule(id, error);
    }
  }
  return { ...option };
}

/** Stores none of them if one is refused. */
export async function storeDeclaredSchedules(
  declared: DeclaredSchedules,
  storage: ScheduleStorage,
  { broker, reporter }: Host,
): Promise<void> {
  const prepared: PreparedSchedule[] = [];
  for (const [id, options] of Object.entries(declared)) {
    const schedule = prepareSchedule(checkSchedule(id, options), broker.serializer);
    prepared.push(await schedule.catch((error: unknown) => Promise.reject(inSchedule(id, error))));
  }

  const store = async (schedule: PreparedSchedule): Promise<void> => {
    try {
      const outcome = await upsertSchedule(storage, schedule);
      if (outcome === 'unchanged') return;
      reporter.write('info', { schedule: schedule.id, when: schedule.ticks.describe() }, `A schedule was ${outcome}`);
    } catch (error) {
      // Code that started yesterday must start today, although a schedule in it has run out meanwhile.
      if (!hasCode(error, 'INVALID_SCHEDULE')) throw error;
      reporter.warn('SCHEDULE_ENDED', error.message, { schedule: schedule.id });
    }
  };
  while (prepared.length > 0) await Promise.all(prepared.splice(0, UPSERTS_AT_ONCE).map(store));
}

function inSchedule(id: string, error: unknown): unknown {
  if (!(error instanceof MillraceError)) return error;
  const { code, message, value, path, cause } = error;
  return new MillraceError(code, `In schedules[${show(id)}]: ${message}`, { value, path, cause });
}
