import { END_OF_TIME } from './calendar.js';
import { describeInstant } from './describe.js';
import { invalidSchedule } from './invalid.js';
import { cronRule, intervalRule, type Rule, readZone } from './rule.js';

/** When a schedule runs. Give exactly one of `cron` and `every`. Times are epoch milliseconds. */
export interface TimetableSpec {
  /** Five fields, six (seconds first) or seven (year last), or a nickname such as `@daily` or `@every 5m`. */
  cron?: string | undefined;
  /** Milliseconds between ticks, counted from `startAt`, or else from the epoch. */
  every?: number | undefined;
  /** The IANA zone that `cron` is read in. UTC unless given. */
  timezone?: string | undefined;
  /** No tick is earlier. One may fall exactly here. */
  startAt?: number | undefined;
  /** No tick is later. One may fall exactly here. */
  endAt?: number | undefined;
}

/**
 * A fixed set of instants: no answer depends on the machine's clock or zone, or on earlier calls.
 *
 * When the clocks change, a time of day ticks once: right after the gap if it is skipped, and the first time if it
 * is repeated. An expression for every hour, or for a range of hours such as `0-5`, ticks in each real hour instead.
 */
export interface Timetable {
  /** The first tick strictly after `after`, or null if there is none. */
  next(after: number): number | null;
  /** The last `count` ticks in (`after`, `upTo`], ascending. The cost follows `count`, not the length of the span. */
  latest(after: number, upTo: number, count: number): number[];
  /** In plain words, such as `At 03:00 every day (Europe/Berlin)`. */
  describe(): string;
}

/**
 * Throws `INVALID_SCHEDULE`, naming the field, for anything ambiguous or impossible.
 *
 * @example
 * const timetable = parseTimetable({ cron: '0 3 * * MON-FRI', timezone: 'Europe/Berlin' });
 * const tick = timetable.next(Date.now());
 */
export function parseTimetable(spec: TimetableSpec): Timetable {
  const { startAt, endAt } = spec;
  checkInstant('startAt', startAt);
  checkInstant('endAt', endAt);
  const rule = parseRule(spec);

  const next = (after: number): number | null => {
    const from = Math.max(Math.floor(after) + 1, startAt ?? 0);
    const last = endAt ?? END_OF_TIME - 1;
    if (!(from <= last)) return null;
    const tick = rule.first(from);
    return tick <= last ? tick : null;
  };

  if (endAt !== undefined && next(-1) === null) {
    const problem = endAt < (startAt ?? 0) ? 'it is before startAt' : 'it is before the first tick';
    throw invalidSchedule('endAt', describeInstant(endAt), `${problem}, so nothing would run. Move it later.`);
  }
  if (startAt !== undefined && next(-1) === null) {
    const problem = 'it is after the last tick, so nothing would run. Move it earlier, or change the year field.';
    throw invalidSchedule('startAt', describeInstant(startAt), problem);
  }

  return {
    next,
    latest: (after, upTo, count) => latestTicks(next, after, upTo, count),
    describe() {
      const from = startAt === undefined ? '' : `, from ${describeInstant(startAt)}`;
      const until = endAt === undefined ? '' : `, until ${describeInstant(endAt)}`;
      return rule.describe() + from + until;
    },
  };
}

function parseRule({ cron, every, timezone, startAt = 0 }: TimetableSpec): Rule {
  const zone = timezone === undefined ? undefined : readZone('timezone', timezone);
  if (cron !== undefined && every === undefined) return cronRule(cron, zone, startAt);
  if (every !== undefined && cron === undefined) return intervalRule(every, startAt);
  if (cron !== undefined) throw invalidSchedule('every', every, 'cron is given too. Keep one of cron and every.');
  throw invalidSchedule('cron', cron, 'a schedule needs cron, such as "0 3 * * *", or every, such as "90s".');
}

function checkInstant(option: string, instant: number | undefined): void {
  if (instant === undefined || (Number.isInteger(instant) && instant >= 0 && instant < END_OF_TIME)) return;
  throw invalidSchedule(option, instant, 'use a time from 1970 to 9999, in whole milliseconds.');
}

/** Bisects for the moment that has exactly `count` ticks left, counting no further than one too many at each try. */
function latestTicks(next: Timetable['next'], after: number, upTo: number, count: number): number[] {
  if (!(count >= 1)) return [];
  const ticksAfter = (moment: number): number[] => {
    const ticks: number[] = [];
    for (let tick = next(moment); tick !== null && tick <= upTo; tick = next(tick)) {
      if (ticks.push(tick) > count) break;
    }
    return ticks;
  };

  const all = ticksAfter(after);
  if (all.length <= count) return all;
  let tooEarly = (all[0] as number) - 1;
  let tooLate = Math.min(Math.floor(upTo), END_OF_TIME);
  for (;;) {
    const middle = Math.floor((tooEarly + tooLate) / 2);
    const ticks = ticksAfter(middle);
    if (ticks.length === Math.floor(count)) return ticks;
    if (ticks.length > count) tooEarly = middle;
    else tooLate = middle;
  }
}
