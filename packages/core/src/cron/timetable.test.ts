import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { parseTimetable, type TimetableSpec } from './timetable.js';

const SEEDED = { seed: 20_261_221, numRuns: 200 };
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const NEW_YORK = 'America/New_York';
const LORD_HOWE = 'Australia/Lord_Howe';

const at = (utc: string): number => Date.parse(`${utc}Z`);

function ticks(spec: TimetableSpec, after: number, count: number): number[] {
  const { next } = parseTimetable(spec);
  const found: number[] = [];
  for (let tick = next(after); tick !== null && found.length < count; tick = next(tick)) found.push(tick);
  return found;
}

function expectTicks(spec: TimetableSpec, after: string, expected: string[]): void {
  expect(ticks(spec, at(after), expected.length).map((tick) => new Date(tick))).toEqual(
    expected.map((utc) => new Date(at(utc))),
  );
}

afterEach(() => vi.unstubAllEnvs());

describe('spellings', () => {
  it.each([
    ['0 9 * * MON-SUN', '0 9 * * *'],
    ['0 9 * * SAT-SUN', '0 9 * * 0,6'],
    ['0 9 * * fri-mon', '0 9 * * 0,1,5,6'],
    ['0 9 * * 7-2', '0 9 * * 0,1,2'],
    ['0 9 * * 5-7', '0 9 * * 0,5,6'],
    ['0 9 * * Monday,Tues', '0 9 * * 1,2'],
    ['0 9 * * 0,7', '0 9 * * 0'],
    ['0 22-2 * * *', '0 0,1,2,22,23 * * *'],
    ['0 21-3/2 * * *', '0 1,3,21,23 * * *'],
    ['5/20 * * * *', '5,25,45 * * * *'],
    ['*/60 * * * *', '0 * * * *'],
    ['0 0 1 November-Feb ?', '0 0 1 1,2,11,12 *'],
    [' 00\t09  ? * * ', '0 9 * * *'],
    ['0 0 9 * * ? *', '0 9 * * *'],
    ['@DAILY', '0 0 * * *'],
    ['@midnight', '0 0 * * *'],
    ['@every 5m', '*/5 * * * *'],
    ['@every 1h30m30m', '0 */2 * * *'],
    ['CRON_TZ=Asia/Tokyo 0 9 * * *', '0 0 * * *'],
    ['TZ=Asia/Tokyo @daily', '0 15 * * *'],
  ])('%j means %j', (cron, plain) => {
    const start = at('2027-01-01T00:00');
    expect(ticks({ cron }, start, 20)).toEqual(ticks({ cron: plain }, start, 20));
  });

  it.each([
    ['*/20 * * * * *', ['2028-01-01T00:00:20', '2028-01-01T00:00:40']],
    ['0 0 L * *', ['2028-01-31T00:00', '2028-02-29T00:00']],
    ['0 0 * * FRIL', ['2028-01-28T00:00', '2028-02-25T00:00']],
    ['0 0 * * MON#1,1#3', ['2028-01-03T00:00', '2028-01-17T00:00', '2028-02-07T00:00']],
    ['0 0 * 2 1#5', ['2044-02-29T00:00']],
    ['0 0 2 * MON', ['2028-01-02T00:00', '2028-01-03T00:00']],
    ['0 0 0 1 1 * 2030-2034/4', ['2030-01-01T00:00', '2034-01-01T00:00']],
  ])('%j', (cron, expected) => expectTicks({ cron }, '2028-01-01T00:00', expected));

  it('takes two names for one zone', () => {
    const spec = { cron: 'CRON_TZ=US/Eastern 0 9 * * *', timezone: NEW_YORK };
    expectTicks(spec, '2028-01-01T00:00', ['2028-01-01T14:00']);
  });

  it("is in UTC whatever the machine's zone", () => {
    vi.stubEnv('TZ', 'Asia/Tokyo');
    expectTicks({ cron: '0 9 * * *' }, '2028-01-01T00:00', ['2028-01-01T09:00']);
  });

  it('agrees with cron-parser where no clock changes', () => {
    const field = (min: number, max: number): fc.Arbitrary<string> => {
      const value = fc.integer({ min, max });
      const range = fc.tuple(value, value).map(([a, b]) => `${Math.min(a, b)}-${Math.max(a, b)}`);
      const stepped = fc.tuple(range, fc.integer({ min: 1, max: 5 })).map((parts) => parts.join('/'));
      return fc.oneof(fc.constant('*'), value.map(String), range, stepped);
    };
    const crons = fc.tuple(field(0, 59), field(0, 59), field(0, 23), field(1, 28), field(1, 12), field(0, 6));
    fc.assert(
      fc.property(crons, fc.integer({ min: 1.7e12, max: 2e12 }), (fields, start) => {
        const cron = fields.join(' ');
        const expected = CronExpressionParser.parse(cron, { tz: 'UTC', currentDate: start }).take(3);
        expect(ticks({ cron }, start, 3)).toEqual(expected.map((date) => date.getTime()));
      }),
      SEEDED,
    );
  });
});

describe('refusals name the field', () => {
  it.each<[TimetableSpec, string, string]>([
    [{ cron: '' }, 'cron', '0 fields'],
    [{ cron: '0 3 * *' }, 'cron', '4 fields'],
    [{ cron: '* * * * * * * *' }, 'cron', '8 fields'],
    [{ cron: '*/90 * * * *' }, 'cron', 'minute field has the step 90'],
    [{ cron: '*/0 * * * * *' }, 'cron', 'second field has the step 0'],
    [{ cron: '0 24 * * *' }, 'cron', 'hour field has "24"'],
    [{ cron: '1,,2 * * * *' }, 'cron', 'minute field has ""'],
    [{ cron: 'H * * * *' }, 'cron', 'minute field has H'],
    [{ cron: '0 H(1-5) * * *' }, 'cron', 'hour field has H'],
    [{ cron: '0 0 30 2 *' }, 'cron', 'day of month field has day 30'],
    [{ cron: '0 0 31 4,6 *' }, 'cron', 'day of month field has day 31'],
    [{ cron: '0 0 15W * *' }, 'cron', 'day of month field has "15W"'],
    [{ cron: '0 0 */2 * MON' }, 'cron', 'day of month field is set together'],
    [{ cron: '0 0 * JU *' }, 'cron', 'month field has "JU"'],
    [{ cron: '0 12 * * ? *' }, 'cron', 'month field has ?'],
    [{ cron: '0 0 * * L' }, 'cron', 'day of week field has L'],
    [{ cron: '0 0 * * 1#6' }, 'cron', 'day of week field has "1#6"'],
    [{ cron: '0 0 0 29 2 * 2027' }, 'cron', 'year field has no year'],
    [{ cron: '0 0 0 * * * 2031-2030' }, 'cron', 'year field has the range'],
    [{ cron: '@reboot' }, 'cron', 'no such nickname'],
    [{ cron: '@every 5' }, 'cron', 'needs a duration'],
    [{ cron: '@every -5m' }, 'cron', 'needs a duration'],
    [{ cron: 5 as never }, 'cron', 'use a string'],
    [{ cron: 'CRON_TZ=Mars/Base @daily' }, 'cron', 'CRON_TZ is not a known time zone'],
    [{ cron: '@daily', timezone: 'Mars/Base' }, 'timezone', 'not a known time zone'],
    [{ cron: '@daily', timezone: '+02:00' }, 'timezone', 'not a known time zone'],
    [{ cron: 'CRON_TZ=Asia/Tokyo @daily', timezone: 'UTC' }, 'timezone', 'CRON_TZ=Asia/Tokyo'],
    [{}, 'cron', 'needs cron'],
    [{ cron: '@daily', every: 1000 }, 'every', 'Keep one'],
    [{ every: 0 }, 'every', 'whole number'],
    [{ every: 1.5 }, 'every', 'whole number'],
    [{ every: 1000, startAt: Number.NaN }, 'startAt', 'whole milliseconds'],
    [{ every: 1000, startAt: 2000, endAt: 1000 }, 'endAt', 'before startAt'],
    [{ cron: '@daily', startAt: 1000, endAt: 2000 }, 'endAt', 'before the first tick'],
    [{ cron: '0 0 0 * * * 2020', startAt: 2e12 }, 'startAt', 'after the last tick'],
  ])('%j', (spec, path, words) => {
    expect(() => parseTimetable(spec)).toThrow(words);
    expect(() => parseTimetable(spec)).toThrow(expect.objectContaining({ code: 'INVALID_SCHEDULE', path }));
  });

  it('any expression is either refused or ticks', () => {
    const item = fc.constantFrom(...'* ? L 0 1 2 5 7 30 31 */2 7-7 0-7 7/2 6-1/3 1-31/31 MON 5L 1#5 - 2031'.split(' '));
    const field = fc.oneof(fc.constant('*'), item, fc.tuple(item, item).map(String), fc.constant('2'));
    fc.assert(
      fc.property(fc.array(field, { minLength: 5, maxLength: 7 }), (fields) => {
        try {
          const timetable = parseTimetable({ cron: fields.join(' '), timezone: LORD_HOWE });
          expect(timetable.next(0)).toBeGreaterThan(0);
          expect(timetable.describe()).not.toMatch(/undefined|NaN| {2}/);
        } catch (error) {
          expect(error).toHaveProperty('code', 'INVALID_SCHEDULE');
        }
      }),
      { ...SEEDED, numRuns: 3000 },
    );
  });
});

describe('when the clocks change', () => {
  it('a repeated time runs the first time only', () => {
    const spec = { cron: '30 1 * * *', timezone: NEW_YORK };
    expectTicks(spec, '2026-11-01T00:00', ['2026-11-01T05:30', '2026-11-02T06:30']);
    expectTicks(spec, '2026-11-01T06:10', ['2026-11-02T06:30']);
  });

  it('a skipped time runs right after the gap', () => {
    const spec = { cron: '30 2 * * *', timezone: NEW_YORK };
    expectTicks(spec, '2027-03-14T06:59:59.999', ['2027-03-14T07:00', '2027-03-15T06:30']);
    expect(parseTimetable(spec).latest(at('2027-03-13T07:30'), at('2027-03-14T07:10'), 5)).toEqual([
      at('2027-03-14T07:00'),
    ]);
  });

  it('a range of hours runs in both of the repeated ones', () => {
    const expected = ['2026-11-01T05:00', '2026-11-01T06:00', '2026-11-01T07:00', '2026-11-02T06:00'];
    expectTicks({ cron: '0 1-2 * * *', timezone: NEW_YORK }, '2026-11-01T00:00', expected);
  });

  it('Lord Howe has its morning', () => {
    expectTicks({ cron: '0 9 * * *', timezone: LORD_HOWE }, '2027-04-02T22:00', ['2027-04-03T22:30']);
  });

  const CHANGES = [
    [NEW_YORK, '2026-11-01T06:00'],
    [NEW_YORK, '2027-03-14T07:00'],
    ['Europe/Berlin', '2024-10-27T01:00'],
    ['America/Santiago', '2024-09-08T04:00'],
    ['America/Havana', '2024-11-03T05:00'],
    ['Antarctica/Troll', '2024-10-27T01:00'],
    [LORD_HOWE, '2027-04-03T15:00'],
    [LORD_HOWE, '2027-10-02T15:30'],
  ];

  it.each(CHANGES)('%s at %s: a daily job runs once on each date', (timezone, change) => {
    const calendar = new Intl.DateTimeFormat('en-CA', { timeZone: timezone });
    for (let quarter = 0; quarter < 96; quarter++) {
      const cron = `${(quarter % 4) * 15} ${Math.floor(quarter / 4)} * * *`;
      const dates = ticks({ cron, timezone }, at(change) - 2 * DAY, 5).map((tick) => Date.parse(calendar.format(tick)));
      expect(dates.map((date) => (date - (dates[0] as number)) / DAY)).toEqual([0, 1, 2, 3, 4]);
    }
  });

  it.each(CHANGES)('%s at %s: an hourly job runs every real hour', (timezone, change) => {
    for (const minute of [0, 15, 30, 45]) {
      const found = ticks({ cron: `${minute} * * * *`, timezone }, at(change) - 5 * HOUR, 10);
      const gaps = found.slice(1).map((tick, index) => tick - (found[index] as number));
      expect(Math.max(...gaps)).toBe(HOUR);
      expect(Math.min(...gaps)).toBeGreaterThanOrEqual(timezone === LORD_HOWE ? 15 * MINUTE : HOUR);
    }
  });

  it.each([...CHANGES, ['Pacific/Apia', '2011-12-30T10:00']])(
    '%s at %s: the ticks do not depend on where one starts',
    (timezone, change) => {
      for (const cron of [
        '30 1 * * *',
        '0,15 0,2,3 * * *',
        '15 * * * *',
        '*/20 * * * *',
        '0 1-3 * * 0',
        '0 */2 * * *',
      ]) {
        const { next } = parseTimetable({ cron, timezone });
        const all = ticks({ cron, timezone }, at(change) - 6 * DAY, 600);
        for (let moment = at(change) - 3 * HOUR; moment < at(change) + 3 * HOUR; moment += 5 * MINUTE) {
          for (const after of [moment - 1, moment, moment + 1]) expect(next(after)).toBe(all.find((t) => t > after));
        }
      }
    },
  );
});

describe('intervals and bounds', () => {
  it('counts from the epoch, or from startAt', () => {
    expect(ticks({ every: 90_000 }, 100_000, 2)).toEqual([180_000, 270_000]);
    expect(ticks({ every: 1000, startAt: 5500, endAt: 7500 }, 0, 9)).toEqual([5500, 6500, 7500]);
  });

  it('includes both bounds of a cron schedule', () => {
    expect(ticks({ cron: '@daily', startAt: DAY, endAt: 2 * DAY }, 0, 9)).toEqual([DAY, 2 * DAY]);
  });

  it.each(['0 0 0 * * * 2020', '0 0 * * * * 2020'])('%s ends with its year', (cron) => {
    const { next } = parseTimetable({ cron, timezone: NEW_YORK });
    expect([next(at('2021-01-01T05:00')), next(Number.POSITIVE_INFINITY)]).toEqual([null, null]);
  });
});

describe('latest', () => {
  it('finds the end of a century of seconds', () => {
    const end = 36_500 * DAY;
    const timetable = parseTimetable({ cron: '* * * * * *', timezone: NEW_YORK });
    expect(timetable.latest(0, end, 3)).toEqual([end - 2000, end - 1000, end]);
  });

  it('matches a walk through every tick', () => {
    const specs = fc.constantFrom<TimetableSpec>(
      { cron: '*/20 * * * *', timezone: NEW_YORK },
      { cron: '* 1 * * *', timezone: NEW_YORK },
      { every: 777_777, endAt: at('2026-11-01T12:00') },
    );
    fc.assert(
      fc.property(specs, fc.nat(DAY), fc.nat(2 * DAY), fc.nat(70), (spec, offset, span, count) => {
        const after = at('2026-10-31T00:00') + offset;
        const all = ticks(spec, after, 300).filter((tick) => tick <= after + span);
        expect(parseTimetable(spec).latest(after, after + span, count)).toEqual(count ? all.slice(-count) : []);
      }),
      SEEDED,
    );
  });
});

describe('describe', () => {
  it.each([
    ['0 9,17 * * 1-5', 'At 09:00 and 17:00 on Monday to Friday'],
    ['* * * * *', 'Every minute'],
    ['*/10 * * * * *', 'Every 10 seconds'],
    ['30 * * * * *', 'At second 30 of every minute'],
    ['@hourly', 'Every hour'],
    ['*/45 * * * *', 'At minutes 0 and 45 of every hour'],
    ['0 */2 * * SAT-SUN', 'Every 2 hours on Saturday and Sunday'],
    ['0 9-17 * * *', 'Every hour from 09:00 to 17:00'],
    ['*/15 9-17 * * *', 'Every 15 minutes from 09:00 to 17:59'],
    ['0 0 1,L * MON', 'At 00:00 on day 1 and the last day of the month and also on Monday'],
    ['5 0 8 * 1-3 2#2 2030', 'At 08:00:05 on the second Tuesday of the month in January to March in 2030'],
  ])('%s', (cron, words) => expect(parseTimetable({ cron }).describe()).toBe(`${words} (UTC)`));

  it.each<[TimetableSpec, string]>([
    [{ cron: '0 3 * * *', timezone: 'Europe/Berlin' }, 'At 03:00 every day (Europe/Berlin)'],
    [{ every: 90_000 }, 'Every 1 minute and 30 seconds'],
    [{ every: HOUR, startAt: 0, endAt: DAY }, 'Every hour, from 1970-01-01 00:00 UTC, until 1970-01-02 00:00 UTC'],
  ])('%j', (spec, words) => expect(parseTimetable(spec).describe()).toBe(words));
});
