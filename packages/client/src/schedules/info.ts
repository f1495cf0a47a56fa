import type { ErrorInfo, TaskRef } from '@millrace/core';
import {
  type Broker,
  describeTask,
  loadTimetable,
  type StoredRun,
  type StoredSchedule,
  toErrorInfo,
} from '@millrace/core/internal';

/** One tick of a schedule, or one call of `run()`. */
export interface ScheduleRun {
  /** The time of the tick, or of the call. */
  scheduledFor: Date;
  /** When a server acted on it. */
  at: Date;
  /** `'skipped'` by the overlap policy, or `'missed'` with `missed: 'skip'`. */
  outcome: 'enqueued' | 'skipped' | 'missed';
  /** Whether it came from `run()`. */
  manual: boolean;
  /** The task it made. */
  task?: TaskRef;
}

/** A stored schedule. Durations are milliseconds. */
export interface ScheduleInfo {
  id: string;
  /** In words, such as `At 03:00 every day (Europe/Berlin)`. */
  description: string;
  cron?: string;
  every?: number;
  timezone?: string;
  startAt?: Date;
  endAt?: Date;
  missed: 'skip' | 'once' | 'catch-up';
  maxCatchUp?: number;
  missedAfter: number;
  overlap: 'allow' | 'skip';
  paused: boolean;
  /** The type, queue and payload of its tasks. */
  type: string;
  queue: string;
  payload: unknown;
  /** Why the payload is not shown: `MISSING_KEY` if it is encrypted, `PAYLOAD_TOO_LARGE` in a list, and so on. */
  unreadable?: { code: string; message: string };
  /** Up to five, the earliest first. Empty when it is paused or has ended. */
  nextRuns: Date[];
  /** Up to ten, the latest first. */
  recentRuns: ScheduleRun[];
  /** Why it cannot tick. */
  error?: ErrorInfo;
  createdAt: Date;
  updatedAt: Date;
}

const NEXT_RUNS = 5;

/** Never throws for what is in Redis: a schedule that cannot be read says so in `error`. */
export async function describeSchedule(stored: StoredSchedule, now: number, broker: Broker): Promise<ScheduleInfo> {
  const { cron, every, timezone, startAt, endAt } = stored.timetable ?? {};
  const { type, payload, unreadable } = await describeTask(stored.template, broker.serializer);
  const info: ScheduleInfo = {
    id: stored.id,
    description: '',
    ...{ cron, every, timezone },
    startAt: startAt === undefined ? undefined : new Date(startAt),
    endAt: endAt === undefined ? undefined : new Date(endAt),
    ...(stored.policy ?? { missed: 'once', missedAfter: 0, overlap: 'allow' }),
    paused: stored.paused,
    ...{ type, queue: stored.queue, payload, unreadable },
    nextRuns: [],
    recentRuns: stored.runs.map(describeRun).reverse(),
    error: stored.error,
    createdAt: new Date(stored.createdAt),
    updatedAt: new Date(stored.updatedAt),
  };
  try {
    const timetable = await loadTimetable(stored.timetable);
    info.description = timetable.describe();
    let tick = stored.paused ? null : timetable.next(Math.max(now, stored.after));
    while (tick !== null && info.nextRuns.push(new Date(tick)) < NEXT_RUNS) tick = timetable.next(tick);
  } catch (error) {
    info.error ??= toErrorInfo(error);
  }
  const given = Object.entries(info).filter(([name, value]) => value !== undefined || name === 'payload');
  return Object.fromEntries(given) as unknown as ScheduleInfo;
}

function describeRun({ tick, at, outcome, manual, task }: StoredRun): ScheduleRun {
  return { scheduledFor: new Date(tick), at: new Date(at), outcome, manual: manual === true, ...(task && { task }) };
}
