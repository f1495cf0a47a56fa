import type { Pattern } from './pattern.js';

// A wall time is what a clock on the wall shows, written as the epoch milliseconds at which a UTC clock shows the same.

export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** No timetable has a tick from here on. */
export const END_OF_TIME = Date.UTC(10_000, 0, 1);

/** The first wall time at or after `from` that the pattern names, or Infinity. */
export function firstMatch(pattern: Pattern, from: number): number {
  let midnight = Math.floor(from / DAY_MS) * DAY_MS;
  while (midnight < END_OF_TIME) {
    const date = new Date(midnight);
    const year = date.getUTCFullYear();
    if (pattern.years && !pattern.years.includes(year)) {
      const nextYear = pattern.years.find((candidate) => candidate > year);
      if (nextYear === undefined) break;
      midnight = Date.UTC(nextYear, 0, 1);
    } else if (!pattern.months.includes(date.getUTCMonth() + 1)) {
      midnight = Date.UTC(year, date.getUTCMonth() + 1, 1);
    } else {
      const time = matchesDay(pattern, date) ? firstTimeOfDay(pattern, from - midnight) : undefined;
      if (time !== undefined) return midnight + time;
      midnight += DAY_MS;
    }
  }
  return Number.POSITIVE_INFINITY;
}

function matchesDay({ days, weekdays }: Pattern, date: Date): boolean {
  if (days === undefined && weekdays === undefined) return true;
  const dayOfMonth = date.getUTCDate();
  const daysLeft = (Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0) - date.getTime()) / DAY_MS;
  if (days?.some((day) => (day === 'last' ? daysLeft === 0 : day === dayOfMonth))) return true;
  return (weekdays ?? []).some(({ day, nth }) => {
    if (day !== date.getUTCDay()) return false;
    return nth === 'last' ? daysLeft < 7 : nth === undefined || nth === Math.ceil(dayOfMonth / 7);
  });
}

function firstTimeOfDay({ hours, minutes, seconds }: Pattern, from: number): number | undefined {
  for (const hour of hours) {
    if ((hour + 1) * HOUR_MS <= from) continue;
    for (const minute of minutes) {
      const start = hour * HOUR_MS + minute * MINUTE_MS;
      if (start + MINUTE_MS <= from) continue;
      const second = seconds.find((candidate) => start + candidate * SECOND_MS >= from);
      if (second !== undefined) return start + second * SECOND_MS;
    }
  }
  return undefined;
}
