import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from './calendar.js';
import { MONTH_NAMES, WEEKDAY_NAMES } from './fields.js';
import type { Pattern, Weekday } from './pattern.js';

const MAX_TIMES_LISTED = 6;
const ORDINALS = ['first', 'second', 'third', 'fourth', 'fifth'];
const UNITS = [
  ['day', DAY_MS],
  ['hour', HOUR_MS],
  ['minute', MINUTE_MS],
  ['second', SECOND_MS],
  ['millisecond', 1],
] as const;

export function describeInterval(interval: number): string {
  const parts: string[] = [];
  let rest = interval;
  for (const [unit, size] of UNITS) {
    if (interval === size) return `Every ${unit}`;
    const count = Math.floor(rest / size);
    rest %= size;
    if (count > 0) parts.push(`${count} ${unit}${count === 1 ? '' : 's'}`);
  }
  return `Every ${joinWords(parts)}`;
}

export function describePattern(pattern: Pattern): string {
  const times = listTimes(pattern);
  const parts = [times ?? describeRhythm(pattern), describeDays(pattern) ?? (times && 'every day')];
  if (pattern.months.length < 12) parts.push(`in ${listRuns(pattern.months, (month) => `${MONTH_NAMES[month - 1]}`)}`);
  if (pattern.years) parts.push(`in ${listRuns(pattern.years)}`);
  const text = parts.filter(Boolean).join(' ');
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function describeInstant(instant: number): string {
  const [date, time = ''] = new Date(instant).toISOString().split('T');
  return `${date} ${time.replace(/(:00)?\.000Z$|Z$/, '')} UTC`;
}

function listTimes({ hours, minutes, seconds }: Pattern): string | undefined {
  if (hours.length * minutes.length * seconds.length > MAX_TIMES_LISTED) return undefined;
  const times = hours.flatMap((hour) =>
    minutes.flatMap((minute) => seconds.map((second) => clock(hour, minute) + (second ? `:${pad(second)}` : ''))),
  );
  return `at ${joinWords(times)}`;
}

/** Goes from the second to the hour, leaving out what goes without saying. */
function describeRhythm({ hours, minutes, seconds }: Pattern): string {
  const parts = isOnlyZero(seconds) ? [] : [describeUnit('second', seconds, 60)];
  const isImplied = (values: number[], size: number): boolean =>
    values.length === size && parts.at(-1)?.startsWith('every') === true;

  const isOnTheHour = parts.length === 0 && isOnlyZero(minutes);
  if (!isOnTheHour && !isImplied(minutes, 60)) parts.push(describeUnit('minute', minutes, 60));

  if (stepOf(hours, 24) !== undefined) {
    if (!isImplied(hours, 24) && !(hours.length === 24 && minutes.length === 60)) {
      parts.push(describeUnit('hour', hours, 24));
    }
  } else if (isOnTheHour) {
    return hours.length === (hours.at(-1) as number) - (hours[0] as number) + 1
      ? `every hour from ${listRuns(hours, (hour) => clock(hour, 0))}`
      : `on the hour at ${listRuns(hours, (hour) => clock(hour, 0))}`;
  } else {
    const windows = runsOf(hours).map(([first, last]) => `from ${clock(first, 0)} to ${clock(last, 59)}`);
    return `${parts.join(' of ')} ${joinWords(windows)}`.replace(' of at ', ' of ');
  }
  return parts.join(' of ').replace(' of at ', ' of ');
}

function describeUnit(unit: string, values: number[], size: number): string {
  const step = stepOf(values, size);
  if (step !== undefined) return step === 1 ? `every ${unit}` : `every ${step} ${unit}s`;
  return `at ${unit}${values.length === 1 ? '' : 's'} ${listRuns(values)}`;
}

function describeDays({ days, weekdays }: Pattern): string | undefined {
  const parts: string[] = [];
  if (days) {
    const numbers = days.filter((day) => day !== 'last');
    const named = numbers.length === 0 ? [] : [`day${numbers.length === 1 ? '' : 's'} ${listRuns(numbers)}`];
    parts.push(`on ${joinWords(days.includes('last') ? [...named, 'the last day'] : named)} of the month`);
  }
  if (weekdays) parts.push(`on ${describeWeekdays(weekdays)}`);
  return parts.join(' and also ') || undefined;
}

function describeWeekdays(weekdays: Weekday[]): string {
  const name = (day: number): string => `${WEEKDAY_NAMES[day % 7]}`;
  // Sunday goes last, so that a weekend reads "Saturday and Sunday".
  const weekly = weekdays.flatMap(({ day, nth }) => (nth === undefined ? [day || 7] : [])).sort();
  const monthly = weekdays.flatMap(({ day, nth }) =>
    nth === undefined ? [] : [`the ${nth === 'last' ? nth : ORDINALS[nth - 1]} ${name(day)}`],
  );
  const parts = [listRuns(weekly, name), monthly.length === 0 ? '' : `${joinWords(monthly)} of the month`];
  return joinWords(parts.filter(Boolean));
}

/** The step, if the values start at zero and are evenly spaced all the way round. */
function stepOf(values: number[], size: number): number | undefined {
  const step = size / values.length;
  return values.length > 1 && values.every((value, index) => value === index * step) ? step : undefined;
}

function runsOf(values: number[]): [first: number, last: number][] {
  const runs: [number, number][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run?.[1] === value - 1) run[1] = value;
    else runs.push([value, value]);
  }
  return runs;
}

function listRuns(values: number[], name: (value: number) => string = String): string {
  const words = runsOf(values).flatMap(([first, last]) => {
    if (first === last) return [name(first)];
    return last === first + 1 ? [name(first), name(last)] : [`${name(first)} to ${name(last)}`];
  });
  return joinWords(words);
}

function joinWords(words: string[]): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} and ${words.at(-1)}`;
}

function isOnlyZero(values: number[]): boolean {
  return values.length === 1 && values[0] === 0;
}

function clock(hour: number, minute: number): string {
  return `${pad(hour)}:${pad(minute)}`;
}

function pad(value: number): string {
  return String(value).padStart(2, '0');
}
