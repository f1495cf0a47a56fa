import type { Timetable } from '../cron/timetable.js';
import type { SchedulePolicy } from './options.js';

/** What one pass does with a schedule's due ticks. */
export interface TickPlan {
  /** The ticks that get a task, ascending. */
  ticks: number[];
  /** The latest tick, if it is dropped. */
  missed?: number | undefined;
  /** Every tick up to here is then dealt with. */
  to: number;
}

/** Applies the missed-tick policy to the ticks in (`after`, `now`]. Those beyond `limit` are left for the next pass. */
export function planTicks(
  timetable: Timetable,
  policy: SchedulePolicy,
  span: { after: number; now: number; limit: number },
): TickPlan {
  const { after, now, limit } = span;
  const isMissed = (tick: number): boolean => now - tick > policy.missedAfter;
  let tick = timetable.next(after);
  let ticks: number[] = [];
  if (tick !== null && isMissed(tick)) {
    ticks = timetable.latest(after, now, policy.maxCatchUp ?? 1);
    const latest = ticks.at(-1) as number;
    if (policy.missed === 'skip' && isMissed(latest)) return { ticks: [], missed: latest, to: now };
  } else {
    for (; tick !== null && tick <= now && ticks.length <= limit; tick = timetable.next(tick)) ticks.push(tick);
  }
  if (ticks.length > limit) return { ticks: ticks.slice(0, limit), to: ticks[limit - 1] as number };
  // After a failover the clock may be behind what was stored.
  return { ticks, to: Math.max(after, now) };
}
