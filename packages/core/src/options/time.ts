import { types } from 'node:util';
import { invalid } from './check.js';

/** Milliseconds, or text such as `'90s'` or `'1h30m'` with the units `ms`, `s`, `m`, `h`, `d` and `w`. */
export type Duration = number | string;

/** A Date, milliseconds since 1970, or an ISO 8601 time with its offset. */
export type Instant = Date | number | string;

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const PART = /(\d+(?:\.\d+)?)\s*(ms|[smhdw])\s*/g;
const ISO_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)$/i;

/** Times are stored in 13 digits. These two limits keep every sum of a time and a duration inside them. */
const MAX_DURATION = 100 * 365 * 86_400_000;
const MAX_INSTANT = Date.UTC(2200, 0);

/** The longest wait that `setTimeout` honours. */
export const MAX_TIMER = 2 ** 31 - 1;

/** The milliseconds in text such as `'1h30m'`, or NaN. */
export function readDuration(text: string): number {
  let total = 0;
  const rest = text.trim().replace(PART, (_, count: string, unit: string) => {
    total += Number(count) * (UNITS[unit] as number);
    return '';
  });
  return rest === '' && text.trim() !== '' ? Math.round(total) : Number.NaN;
}

export function parseDuration(path: string, value: unknown, min: number = 0): number {
  const milliseconds = typeof value === 'string' ? readDuration(value) : value;
  if (typeof milliseconds !== 'number' || Number.isNaN(milliseconds)) {
    throw invalid(path, value, "must be milliseconds or a duration with units, such as '90s' or '1h30m'");
  }
  if (milliseconds < min || milliseconds > MAX_DURATION) {
    throw invalid(path, value, `must be between ${min} ms and 100 years`);
  }
  return Math.ceil(milliseconds);
}

export function isInstantText(value: unknown): boolean {
  return typeof value === 'string' && ISO_TIME.test(value);
}

export function parseInstant(path: string, value: unknown): number {
  const time = types.isDate(value) ? value.getTime() : isInstantText(value) ? Date.parse(value as string) : value;
  if (typeof time === 'number' && time >= 0 && time < MAX_INSTANT) return Math.ceil(time);
  const forms = "a Date, milliseconds since 1970, or text with an offset such as '2030-01-31T09:00:00Z'";
  throw invalid(path, value, `must be a time between 1970 and 2200: ${forms}`);
}
