import { DAY_MS, firstMatch, HOUR_MS } from './calendar.js';
import type { Pattern } from './pattern.js';
import type { ClockChange, Zone } from './zone.js';

// cron-parser's own iterator is not used: around a clock change its answer depends on where it starts, and it can
// throw. Here the ticks are a fixed set of instants, so servers that start from different moments still agree.

/** No clock is more than a day from UTC or has jumped by more, so a change further away than this has no effect. */
const REACH = 2 * DAY_MS;

/** The first tick at or after `from`, or Infinity. */
export function firstTick(pattern: Pattern, zone: Zone, from: number): number {
  return pattern.hourly ? firstHourlyTick(pattern, zone, from) : firstFixedTick(pattern, zone, from);
}

/** A time of day ticks when the clock first reaches or passes it: once, whether it is skipped or repeated. */
function firstFixedTick(pattern: Pattern, zone: Zone, from: number): number {
  let unreached = from + zone.offsetAt(from - 1);
  const recent = zone.firstChange(from - REACH, from - 1);
  if (recent !== undefined) unreached = Math.max(unreached, recent.at + recent.before);

  const wall = firstMatch(pattern, unreached);
  if (wall === Number.POSITIVE_INFINITY) return wall;
  const change = zone.firstChange(wall - REACH, wall + REACH);
  if (change === undefined) return wall - zone.offsetAt(wall);
  return wall - change.before < change.at ? wall - change.before : Math.max(change.at, wall - change.after);
}

/** An hourly pattern ticks whenever the clock shows a match: twice in a repeated hour, and not in a skipped one. */
function firstHourlyTick(pattern: Pattern, zone: Zone, start: number): number {
  let from = start;
  for (;;) {
    const offset = zone.offsetAt(from - 1);
    const tick = firstMatch(pattern, from + offset) - offset;
    const change = zone.firstChange(from - 1, Math.min(tick, from + 2 * REACH));
    if (change !== undefined) {
      const newTick = firstMatch(pattern, change.at + change.after) - change.after;
      if (newTick === change.at || isDelayedBy(change, tick, newTick)) return change.at;
      from = change.at + 1;
    } else if (tick <= from + 2 * REACH || tick === Number.POSITIVE_INFINITY) {
      return tick;
    } else {
      from = tick - REACH;
    }
  }
}

/**
 * Lord Howe Island moves its clocks by half an hour, which would leave 90 minutes between two hourly ticks.
 * A tick that such a change would put off happens at the change instead.
 */
function isDelayedBy(change: ClockChange, oldTick: number, newTick: number): boolean {
  return (change.after - change.before) % HOUR_MS !== 0 && oldTick < Math.min(newTick, change.at + HOUR_MS);
}
