import { CronExpressionParser } from 'cron-parser';
import { invalidSchedule, show } from './invalid.js';

export const WEEKDAY_NAMES = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');

export interface Field {
  label: string;
  min: number;
  max: number;
  /** How many different values there are. The week has seven, although Sunday is both 0 and 7. */
  size: number;
  names?: string[];
  /** What cron-parser calls the field. It has none for the year. */
  key?: (typeof PARSER_KEYS)[number];
}

const PARSER_KEYS = ['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek'] as const;

export const SECOND: Field = { label: 'second', min: 0, max: 59, size: 60, key: 'second' };
export const MINUTE: Field = { label: 'minute', min: 0, max: 59, size: 60, key: 'minute' };
export const HOUR: Field = { label: 'hour', min: 0, max: 23, size: 24, key: 'hour' };
export const DAY: Field = { label: 'day of month', min: 1, max: 31, size: 31, key: 'dayOfMonth' };
export const MONTH: Field = { label: 'month', min: 1, max: 12, size: 12, names: MONTH_NAMES, key: 'month' };
export const WEEKDAY: Field = { label: 'day of week', min: 0, max: 7, size: 7, names: WEEKDAY_NAMES, key: 'dayOfWeek' };
export const YEAR: Field = { label: 'year', min: 1970, max: 2199, size: 230 };

const ITEM = /^(?:\*|(\d+|[A-Z]+)(?:-(\d+|[A-Z]+))?)(?:\/(\d+))?$/;
const ABBREVIATED_TO = 3;

/** Thousands of schedules share a few ranges, and the fields' bounds limit how many there can be. */
const expandedRanges = new Map<string, readonly number[]>();

/** Reads the fields of one expression, whose text the errors quote. Fields must be in upper case. */
export class FieldReader {
  private readonly expression: string;

  constructor(expression: string) {
    this.expression = expression;
  }

  /** The values of a list of items, ascending and without repeats. */
  list(field: Field, items: string[]): number[] {
    return [...new Set(items.flatMap((item) => this.item(field, item)))].sort((a, b) => a - b);
  }

  /** A number, or a name such as `MON`, `TUES` or `MONDAY`. */
  value(field: Field, text: string): number {
    const index = field.names?.findIndex((name) => name.toUpperCase().startsWith(text)) ?? -1;
    if (index >= 0 && text.length >= ABBREVIATED_TO) return field.min + index;
    if (/^\d+$/.test(text) && Number(text) >= field.min && Number(text) <= field.max) return Number(text);
    return this.refuseItem(field, text);
  }

  refuse(field: Field, problem: string): never {
    throw invalidSchedule('cron', this.expression, `the ${field.label} field ${problem}`);
  }

  private item(field: Field, item: string): readonly number[] {
    const match = ITEM.exec(item) ?? this.refuseItem(field, item);
    const [, from, to, stepText] = match;
    const first = from === undefined ? field.min : this.value(field, from);
    if (from !== undefined && to === undefined && stepText === undefined) return [wrap(field, first)];
    const last = to === undefined ? field.max : this.value(field, to);
    const step = Number(stepText ?? 1);
    if (step < 1 || step > field.size) {
      const remedy = 'Steps start again with each round of the field, so for a longer interval use "every".';
      this.refuse(field, `has the step ${stepText}, which must be from 1 to ${field.size}. ${remedy}`);
    }
    if (first <= last) return expand(field, first, last, step);
    if (field === YEAR) this.refuse(field, `has the range ${item}, which runs backwards. Put the earlier year first.`);
    // cron-parser refuses a range that wraps round, such as 22-2 or SAT-SUN.
    return countUp(first, last + field.size, step).map((value) => wrap(field, value));
  }

  private refuseItem(field: Field, text: string): never {
    if (/^H(?:$|[(/])/.test(text)) this.refuse(field, 'has H, which stands for no particular time. Choose a value.');
    if (text === '?') this.refuse(field, 'has ?, which only the day fields take. Six fields start with the second.');
    const names = field.names === undefined ? '' : `, a name such as ${field.names[1]}`;
    const expected = `a number from ${field.min} to ${field.max}${names}, *, a range (a-b) or a step (*/n)`;
    return this.refuse(field, `has ${show(text)}. Use ${expected}, or several with commas between them.`);
  }
}

function expand(field: Field, first: number, last: number, step: number): readonly number[] {
  if (field.key === undefined) return countUp(first, last, step);
  const expression = PARSER_KEYS.map((key) => (key === field.key ? `${first}-${last}/${step}` : '1')).join(' ');
  let values = expandedRanges.get(expression);
  if (values === undefined) {
    const parsed: readonly unknown[] = CronExpressionParser.parse(expression).fields[field.key].values;
    values = parsed.map((value) => wrap(field, Number(value)));
    expandedRanges.set(expression, values);
  }
  return values;
}

function countUp(first: number, last: number, step: number): number[] {
  return Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, index) => first + index * step);
}

function wrap(field: Field, value: number): number {
  return field.min + ((value - field.min) % field.size);
}
