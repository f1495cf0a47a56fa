import { describe, expect, it } from 'vitest';
import { parseTimetable } from '../cron/timetable.js';
import type { SchedulePolicy } from './options.js';
import { planTicks } from './ticks.js';

const everySecond = parseTimetable({ every: 1000 });
const policy = (given: Partial<SchedulePolicy>): SchedulePolicy => ({
  missed: 'once',
  missedAfter: 2500,
  overlap: 'allow',
  ...given,
});

describe('planTicks', () => {
  it.each(['once', 'skip', 'catch-up'] as const)('with %s, runs every tick after a short delay', (missed) => {
    const plan = planTicks(everySecond, policy({ missed }), { after: 0, now: 3500, limit: 10 });
    expect(plan).toEqual({ ticks: [1000, 2000, 3000], to: 3500 });
  });

  it('runs only the latest tick after an outage', () => {
    expect(planTicks(everySecond, policy({}), { after: 0, now: 3501, limit: 10 }).ticks).toEqual([3000]);
  });

  it('skips a missed tick, but not one that is on time after missed ones', () => {
    const hourly = parseTimetable({ cron: '@hourly' });
    const plan = (now: number) => planTicks(hourly, policy({ missed: 'skip' }), { after: 0, now, limit: 10 });
    expect(plan(7_203_000)).toEqual({ ticks: [], missed: 7_200_000, to: 7_203_000 });
    expect(plan(7_201_000)).toEqual({ ticks: [7_200_000], to: 7_201_000 });
  });

  it('catches up in steps without repeating or dropping a tick', () => {
    const ticks: number[] = [];
    for (let after = 0; after < 100_000; ) {
      const span = { after, now: 100_000, limit: 2 };
      const plan = planTicks(everySecond, policy({ missed: 'catch-up', maxCatchUp: 5 }), span);
      ticks.push(...plan.ticks);
      after = plan.to;
    }
    expect(ticks).toEqual([96_000, 97_000, 98_000, 99_000, 100_000]);
  });

  it('does not go back with the clock', () => {
    expect(planTicks(everySecond, policy({}), { after: 5000, now: 3000, limit: 1 })).toEqual({ ticks: [], to: 5000 });
  });
});
