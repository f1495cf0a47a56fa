import { checkKeys, checkOneOf, invalid } from '../options/check.js';
import { parseDuration } from '../options/time.js';
import type { Backoff } from './options.js';

export interface StoredBackoff {
  type: Backoff['type'];
  delay: number;
  max: number;
  jitter: number;
}

const TYPES = ['fixed', 'linear', 'exponential', 'fibonacci'] as const;
const HOUR = 3_600_000;
const DEFAULT_BACKOFF: StoredBackoff = { type: 'exponential', delay: 2000, max: HOUR, jitter: 0.5 };

export function parseBackoff(value: unknown): StoredBackoff {
  if (typeof value !== 'object' || value === null) {
    const delay = parseDuration('backoff', value);
    return { type: 'fixed', delay, max: delay, jitter: 0 };
  }
  const backoff = checkKeys('backoff', value as Backoff, ['type', 'delay', 'max', 'jitter']);
  const delay = parseDuration('backoff.delay', backoff.delay ?? DEFAULT_BACKOFF.delay);
  const jitter = backoff.jitter === true ? DEFAULT_BACKOFF.jitter : backoff.jitter || 0;
  if (typeof jitter !== 'number' || jitter < 0 || jitter > 1) {
    throw invalid('backoff.jitter', jitter, 'must be true, false or a share from 0 to 1');
  }
  const max = parseDuration('backoff.max', backoff.max ?? Math.max(HOUR, delay));
  return { type: checkOneOf('backoff.type', backoff.type, TYPES), delay, max, jitter };
}

/** The wait after a task's `failures`th failure. */
export function backoffDelay(failures: number, backoff: StoredBackoff = DEFAULT_BACKOFF): number {
  const wait = Math.min(backoff.max, backoff.delay * growth(backoff.type, failures));
  return Math.round(wait * (1 - backoff.jitter * Math.random()));
}

function growth(type: Backoff['type'], failures: number): number {
  // Past 64 doublings any delay has reached its cap, and the factor must stay finite.
  const steps = Math.min(failures, 64);
  switch (type) {
    case 'fixed':
      return 1;
    case 'linear':
      return failures;
    case 'exponential':
      return 2 ** (steps - 1);
    case 'fibonacci':
      return Math.round(((1 + Math.sqrt(5)) / 2) ** steps / Math.sqrt(5));
  }
}
