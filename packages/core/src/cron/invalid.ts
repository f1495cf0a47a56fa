import { MillraceError } from '../errors.js';

const LONGEST_TEXT_SHOWN = 80;

/** `option` is the option of the schedule that is at fault, such as `'cron'` or `'timezone'`. */
export function invalidSchedule(option: string, value: unknown, problem: string): MillraceError {
  const message = `Invalid ${option} ${show(value)}: ${problem}`;
  return new MillraceError('INVALID_SCHEDULE', message, { value, path: option });
}

/** Quotes text, so that control characters in it reach a log or a terminal as escapes. */
export function show(value: unknown): string {
  if (typeof value === 'object' && value !== null) return '(an object)';
  if (typeof value !== 'string') return String(value);
  return JSON.stringify(value.length > LONGEST_TEXT_SHOWN ? `${value.slice(0, LONGEST_TEXT_SHOWN)}…` : value);
}
