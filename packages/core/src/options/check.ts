import { inspect } from 'node:util';
import { type ErrorCode, MillraceError } from '../errors.js';

/** A value as it appears in a message: short, on one line, with control characters escaped. */
export function show(value: unknown): string {
  const text = inspect(value, { depth: 1, maxStringLength: 80, maxArrayLength: 5, breakLength: Infinity });
  return text.length > 160 ? `${text.slice(0, 160)}...` : text;
}

export function invalid(path: string, value: unknown, rule: string, code: ErrorCode = 'INVALID_OPTION'): MillraceError {
  return new MillraceError(code, `${path} ${rule}, but it is ${show(value)}.`, { value, path });
}

/** Refuses anything but an object with known keys, and suggests the nearest name for an unknown one. */
export function checkKeys<T extends object>(path: string, options: T, known: readonly string[]): T {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalid(path, options, 'must be an object');
  }
  for (const name in options) {
    if (!Object.hasOwn(options, name) || known.includes(name)) continue;
    const guess = nearest(name, known);
    const advice = guess ? `Did you mean '${guess}'?` : `The options are: ${known.join(', ')}.`;
    throw new MillraceError('INVALID_OPTION', `Unknown option ${show(name)} in ${path}. ${advice}`, {
      value: name,
      path: name,
    });
  }
  return options;
}

export function checkInteger(path: string, value: unknown, min: number, max: number = 1e12): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(path, value, `must be a whole number ${max === 1e12 ? `of ${min} or more` : `from ${min} to ${max}`}`);
}

export function checkPositive(path: string, value: unknown): number {
  if (typeof value === 'number' && value > 0 && value <= 1e12) return value;
  throw invalid(path, value, 'must be a number above zero');
}

export function checkBoolean(path: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw invalid(path, value, 'must be true or false');
}

export function checkFunction<T>(path: string, value: T): T {
  if (typeof value === 'function') return value;
  throw invalid(path, value, 'must be a function');
}

export function checkOneOf<T extends string>(path: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(path, value, `must be one of ${choices.map(show).join(', ')}`);
}

/** The known name that `name` is most likely a slip for, if any is close. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  const typed = name.slice(0, 64).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, typed.length / 3) + 0.5;
  for (const candidate of known) {
    const lower = candidate.toLowerCase();
    const contains = typed.length > 3 && (lower.includes(typed) || typed.includes(lower));
    const distance = Math.min(editDistance(typed, lower), contains ? 2 : Infinity);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[b.length] as number;
}
