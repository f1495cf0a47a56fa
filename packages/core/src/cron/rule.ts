import { readDuration } from '../options/time.js';
import { END_OF_TIME, firstMatch } from './calendar.js';
import { describeInterval, describePattern } from './describe.js';
import { invalidSchedule } from './invalid.js';
import { parsePattern } from './pattern.js';
import { firstTick } from './ticks.js';
import { findZone, Zone } from './zone.js';

/** When a schedule ticks, leaving its start and end aside. */
export interface Rule {
  /** The first tick at or after a whole number of epoch milliseconds, or Infinity. */
  first(from: number): number;
  describe(): string;
}

const MAX_EXPRESSION_LENGTH = 1000;
const UTC = new Zone('UTC');

export function intervalRule(interval: number, anchor: number): Rule {
  if (!isInterval(interval)) {
    throw invalidSchedule('every', interval, 'use a whole number of milliseconds, from 1 up to 8,000 years.');
  }
  return {
    first: (from) => anchor + Math.ceil((from - anchor) / interval) * interval,
    describe: () => describeInterval(interval),
  };
}

export function cronRule(cron: string, givenZone: Zone | undefined, anchor: number): Rule {
  if (typeof cron !== 'string' || cron.length > MAX_EXPRESSION_LENGTH) {
    throw invalidSchedule('cron', cron, `use a string of up to ${MAX_EXPRESSION_LENGTH} characters, like "0 3 * * *".`);
  }
  const [prefix = '', zoneName] = /^\s*(?:CRON_)?TZ=(\S*)/i.exec(cron) ?? [];
  const zone = zoneName === undefined ? (givenZone ?? UTC) : readZone('cron', zoneName);
  if (givenZone !== undefined && givenZone.id !== zone.id) {
    throw invalidSchedule('timezone', givenZone.name, `cron has CRON_TZ=${zone.name}. Give the zone in one place.`);
  }

  const expression = cron.slice(prefix.length).trim();
  if (/^@every\b/i.test(expression)) return intervalRule(readEvery(expression), anchor);
  const pattern = parsePattern(expression);
  if (pattern.years && firstMatch(pattern, 0) === Number.POSITIVE_INFINITY) {
    throw invalidSchedule('cron', expression, 'the year field has no year with such a day. Change the year or day.');
  }
  return {
    first: (from) => firstTick(pattern, zone, from),
    describe: () => `${describePattern(pattern)} (${zone.name})`,
  };
}

export function readZone(option: 'cron' | 'timezone', name: string): Zone {
  const zone = typeof name === 'string' ? findZone(name) : undefined;
  if (zone !== undefined) return zone;
  const subject = option === 'cron' ? 'that CRON_TZ' : 'that';
  throw invalidSchedule(option, name, `${subject} is not a known time zone. Use an IANA name such as "Europe/Berlin".`);
}

function readEvery(expression: string): number {
  const interval = readDuration(expression.slice('@every'.length));
  if (isInterval(interval)) return interval;
  throw invalidSchedule('cron', expression, '@every needs a duration above zero, such as 90s, 5m or 1h30m.');
}

function isInterval(interval: number): boolean {
  return Number.isInteger(interval) && interval > 0 && interval < END_OF_TIME;
}
