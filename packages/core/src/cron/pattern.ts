import { DAY, FieldReader, HOUR, MINUTE, MONTH, SECOND, WEEKDAY, YEAR } from './fields.js';
import { invalidSchedule, show } from './invalid.js';

/** The wall-clock times that a cron expression names. Every list is ascending. */
export interface Pattern {
  seconds: number[];
  minutes: number[];
  hours: number[];
  /** When both `days` and `weekdays` are set, a day that matches either one counts, as in every cron. */
  days: (number | 'last')[] | undefined;
  weekdays: Weekday[] | undefined;
  months: number[];
  years: number[] | undefined;
  /** The hours are all of them or a range (`9-17`): the expression means "each hour", not particular times of day. */
  hourly: boolean;
}

export interface Weekday {
  /** Sunday is 0. */
  day: number;
  /** Which one in the month; each of them if absent. */
  nth?: number | 'last';
}

const LONGEST_MONTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

const NICKNAMES = new Map([
  ['@YEARLY', '0 0 1 1 *'],
  ['@ANNUALLY', '0 0 1 1 *'],
  ['@MONTHLY', '0 0 1 * *'],
  ['@WEEKLY', '0 0 * * 0'],
  ['@WEEKDAYS', '0 0 * * 1-5'],
  ['@WEEKENDS', '0 0 * * 0,6'],
  ['@DAILY', '0 0 * * *'],
  ['@MIDNIGHT', '0 0 * * *'],
  ['@HOURLY', '0 * * * *'],
  ['@MINUTELY', '* * * * *'],
  ['@SECONDLY', '* * * * * *'],
]);

export function parsePattern(expression: string): Pattern {
  const [second = '', minute = '', hour = '', day = '', month = '', weekday = '', year = '*'] = splitFields(expression);
  const reader = new FieldReader(expression);
  const hours = reader.list(HOUR, hour.split(','));
  const pattern: Pattern = {
    seconds: reader.list(SECOND, second.split(',')),
    minutes: reader.list(MINUTE, minute.split(',')),
    hours,
    days: isAnyDay(day) ? undefined : readDays(reader, day.split(',')),
    months: reader.list(MONTH, month.split(',')),
    weekdays: isAnyDay(weekday) ? undefined : readWeekdays(reader, weekday.split(',')),
    years: year === '*' ? undefined : reader.list(YEAR, year.split(',')),
    hourly: hours.length === HOUR.size || (hours.length > 1 && /^\d+-\d+(\/1)?(,\d+-\d+(\/1)?)*$/.test(hour)),
  };

  if (pattern.days && pattern.weekdays && (day.startsWith('*') || weekday.startsWith('*'))) {
    const problem = 'is set together with the day of week, and one of them starts with *.';
    reader.refuse(DAY, `${problem} Some crons then want both to match and others either. Set one of them to * alone.`);
  }
  const earliest = pattern.days?.[0];
  if (typeof earliest === 'number' && !pattern.days?.includes('last')) {
    const exists = pattern.months.some((month) => earliest <= (LONGEST_MONTHS[month - 1] as number));
    if (!exists) reader.refuse(DAY, `has day ${earliest}, which none of the months has. For the last day, use L.`);
  }
  return pattern;
}

/** Returns six or seven fields in upper case, seconds first. */
function splitFields(expression: string): string[] {
  const upper = expression.toUpperCase();
  const text = NICKNAMES.get(upper) ?? upper;
  if (text.startsWith('@')) {
    const known = [...NICKNAMES.keys()].join(', ').toLowerCase();
    throw invalidSchedule('cron', expression, `there is no such nickname. Use ${known}, or @every and a duration.`);
  }
  const fields = text.match(/\S+/g) ?? [];
  if (fields.length >= 5 && fields.length <= 7) return fields.length === 5 ? ['0', ...fields] : fields;
  throw invalidSchedule(
    'cron',
    expression,
    `it has ${fields.length} ${fields.length === 1 ? 'field' : 'fields'}. Write five (minute, hour, day of month, ` +
      'month, day of week), six (second first) or seven (second first, year last), such as "0 3 * * *".',
  );
}

function isAnyDay(text: string): boolean {
  return text === '*' || text === '?' || text === '*/1';
}

function readDays(reader: FieldReader, items: string[]): (number | 'last')[] {
  const numbered = items.filter((item) => item !== 'L');
  const days = reader.list(DAY, numbered);
  return numbered.length < items.length ? [...days, 'last'] : days;
}

function readWeekdays(reader: FieldReader, items: string[]): Weekday[] {
  const weekly: string[] = [];
  const monthly: Weekday[] = [];
  for (const item of items) {
    if (item === 'L') reader.refuse(WEEKDAY, 'has L without a day. Write SAT, or FRIL for the last Friday of a month.');
    const [, day, nth] = /^(\w+)(?:#(\w*)|L)$/.exec(item) ?? [];
    if (day === undefined) weekly.push(item);
    else if (nth === undefined || /^[1-5L]$/.test(nth)) {
      monthly.push({ day: reader.value(WEEKDAY, day) % 7, nth: nth === undefined || nth === 'L' ? 'last' : +nth });
    } else reader.refuse(WEEKDAY, `has ${show(item)}. After # put a number from 1 to 5, as in MON#2.`);
  }
  return [...reader.list(WEEKDAY, weekly).map((day) => ({ day })), ...monthly];
}
