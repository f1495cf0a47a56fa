import type { TimetableSpec } from '../cron/timetable.js';
import { checkInteger, checkKeys, checkOneOf, invalid, show } from '../options/check.js';
import { checkText } from '../options/names.js';
import { type Duration, type Instant, parseDuration, parseInstant } from '../options/time.js';
import { asDraft, type Draft, type Task } from '../tasks/definition.js';
import { overrideSettings, type Settings } from '../tasks/settings.js';

/** When a task is enqueued. Give one of `cron` and `every`. */
export interface ScheduleOptions {
  /** What each tick enqueues: `definition.with(payload, options)`. */
  task: Task;
  /** Five fields, six (seconds first) or seven (year last), or a nickname such as `'@daily'`. */
  cron?: string | undefined;
  /** The time between ticks, counted from `startAt`, or else from 1970. */
  every?: Duration | undefined;
  /** The IANA zone that `cron` is read in. Default UTC. */
  timezone?: string | undefined;
  /** No tick is earlier. */
  startAt?: Instant | undefined;
  /** No tick is later. */
  endAt?: Instant | undefined;
  /** What becomes of ticks that passed with no server running. Default `'once'`: the latest of them runs. */
  missed?: 'skip' | 'once' | 'catch-up' | undefined;
  /** With `missed: 'catch-up'`, how many of the latest ticks run. Default 100. */
  maxCatchUp?: number | undefined;
  /** How late a tick may be before it counts as missed. Default 5 s. */
  missedAfter?: Duration | undefined;
  /** With `'skip'`, a tick enqueues nothing while the schedule's last task has not ended. Default `'allow'`. */
  overlap?: 'allow' | 'skip' | undefined;
}

/** A schedule's policies as they are stored. Durations are milliseconds. */
export interface SchedulePolicy {
  missed: 'skip' | 'once' | 'catch-up';
  maxCatchUp?: number | undefined;
  missedAfter: number;
  overlap: 'allow' | 'skip';
}

/** A schedule after every check that needs no waiting. */
export interface CheckedSchedule {
  id: string;
  timetable: TimetableSpec;
  policy: SchedulePolicy;
  draft: Draft;
  settings: Settings;
}

const TIMETABLE_OPTIONS = ['cron', 'every', 'timezone', 'startAt', 'endAt'];
const OPTIONS = ['task', ...TIMETABLE_OPTIONS, 'missed', 'maxCatchUp', 'missedAfter', 'overlap'];
/** Leaves room for the tick in the ids of its tasks. */
const MAX_ID_LENGTH = 200;
/** Anything shorter is more likely seconds given as a number. */
const MIN_INTERVAL = 10;

export function checkScheduleId(id: unknown): string {
  const text = checkText('The schedule id', id);
  if (text.length <= MAX_ID_LENGTH) return text;
  throw invalid('The schedule id', id, `must be at most ${MAX_ID_LENGTH} characters`, 'INVALID_NAME');
}

export function checkSchedule(id: string, options: ScheduleOptions): CheckedSchedule {
  checkKeys(`the schedule ${show(checkScheduleId(id))}`, options, OPTIONS);
  const { cron, every, timezone, startAt, endAt } = options;
  const timetable = {
    cron,
    every: every === undefined ? undefined : parseDuration('every', every, MIN_INTERVAL),
    timezone,
    startAt: startAt === undefined ? undefined : parseInstant('startAt', startAt),
    endAt: endAt === undefined ? undefined : parseInstant('endAt', endAt),
  };
  const policy = checkPolicy(options);
  const draft = asDraft(options.task, 'task');
  const settings = overrideSettings(draft.definition.settings, draft.options ?? {});
  checkRepeatable(settings, policy);
  return { id, timetable, policy, draft, settings };
}

function checkPolicy(options: ScheduleOptions): SchedulePolicy {
  const missed = checkOneOf('missed', options.missed ?? 'once', ['skip', 'once', 'catch-up'] as const);
  const overlap = checkOneOf('overlap', options.overlap ?? 'allow', ['allow', 'skip'] as const);
  const missedAfter = parseDuration('missedAfter', options.missedAfter ?? 5000, 100);
  if (missed !== 'catch-up') {
    if (options.maxCatchUp === undefined) return { missed, missedAfter, overlap };
    throw invalid('maxCatchUp', options.maxCatchUp, "must be left out unless missed is 'catch-up'", 'INVALID_SCHEDULE');
  }
  if (overlap === 'skip') {
    const rule = "would drop the ticks that 'catch-up' makes (give the task 'ordered: true' to run them in turn)";
    throw invalid('overlap', overlap, rule, 'INVALID_SCHEDULE');
  }
  return { missed, maxCatchUp: checkInteger('maxCatchUp', options.maxCatchUp ?? 100, 1, 1000), missedAfter, overlap };
}

/** Refuses the task options that make sense only once, or that need the producer to be there. */
function checkRepeatable(settings: Settings, { overlap }: SchedulePolicy): void {
  const refuse = (name: string, value: unknown, rule: string): never => {
    throw invalid(`task.${name}`, value, rule, 'INVALID_SCHEDULE');
  };
  for (const name of ['id', 'runAt', 'dependsOn', 'refuseIfBusy'] as const) {
    if (settings[name]) refuse(name, settings[name], 'must be left out of a task that is enqueued at every tick');
  }
  const { deadline, unique } = settings;
  if (deadline && 'at' in deadline) refuse('deadline', new Date(deadline.at), 'must be a duration in a schedule');
  if (unique && overlap === 'skip') refuse('unique', unique, "must be left out when overlap is 'skip'");
  if (typeof unique?.onConflict === 'function') {
    refuse('unique.onConflict', unique.onConflict, 'cannot be a function in a schedule');
  }
}
