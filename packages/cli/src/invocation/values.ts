// Parsers for the flags that hold times, rates and backoffs.
import type { Backoff, RateLimit } from '@millrace/core';
import { isInstantText, readDuration } from '@millrace/core/internal';
import { duration, oneOf, refuse } from './flags.js';

const TIME_FORMS = 'a day in UTC such as 2030-01-31, or a time with its offset such as 2030-01-31T09:00:00Z';

export function readInstant(text: string): Date | undefined {
  const day = text.slice(0, 10);
  const whole = text === day ? `${day}T00:00:00Z` : text;
  // Date would turn 30 February into a day in March.
  if (!isInstantText(whole) || !new Date(day).toJSON()?.startsWith(day)) return undefined;
  return Number.isNaN(Date.parse(whole)) ? undefined : new Date(whole);
}

export function instant(text: string): Date {
  return readInstant(text) ?? refuse(`Give ${TIME_FORMS}.`);
}

/** A time, or a duration before now. */
export function pastInstant(text: string): Date {
  const ago = readDuration(text);
  if (!Number.isNaN(ago)) return new Date(Math.max(0, Date.now() - ago));
  return readInstant(text) ?? refuse(`Give how long ago, such as 2h, or ${TIME_FORMS}.`);
}

export function deadline(text: string): Date | string {
  if (!Number.isNaN(readDuration(text))) return text;
  return readInstant(text) ?? refuse(`Give a duration such as 2h, or ${TIME_FORMS}.`);
}

/** `100/1m`, `10/s`, or with a burst `100/1m/20`. Several are joined by commas. */
export function rateLimits(text: string): RateLimit[] {
  return text.split(',').map((rule) => {
    const [, limit, count, unit, burst] = /^(\d+(?:\.\d+)?)\/(\d*)([^/]+)(?:\/(\d+))?$/.exec(rule.trim()) ?? [];
    const per = `${count || 1}${unit}`;
    if (!limit || Number.isNaN(readDuration(per))) refuse('Give tasks/time, such as 100/1m, or tasks/time/burst.');
    return { limit: Number(limit), per, ...(burst && { burst: Number(burst) }) };
  });
}

/** `10s`, or `type:delay:max` such as `exponential:2s:1h`. */
export function backoff(text: string): string | Backoff {
  if (/^\d/.test(text)) return duration(text);
  const [type = '', delay, max, ...rest] = text.split(':');
  if (rest.length > 0) refuse('Give a duration, or type:delay:max such as exponential:2s:1h.');
  return {
    type: oneOf(['fixed', 'linear', 'exponential', 'fibonacci'] as const)(type),
    ...(delay && { delay: duration(delay) }),
    ...(max && { max: duration(max) }),
  };
}
