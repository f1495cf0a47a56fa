import { invalid } from './check.js';

// Names travel between tabs and newlines, and queues and prefixes also sit around a Cluster hash tag.
const QUEUE = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.:/-]{0,99}$/u;
const PREFIX = /^[^\p{Cc}\p{Cs}\s{}*?[\]\\]{1,100}$/u;
const TEXT = /^[^\p{Cc}\p{Cs}]+$/u;
const PARTITION = /#\d{1,3}$/;

export function checkQueueName(value: unknown, path: string = 'queue'): string {
  if (typeof value === 'string' && QUEUE.test(value)) return value;
  const rule = "must be 1 to 100 letters, digits or '_.:/-', starting with a letter, digit or '_'";
  throw invalid(path, value, rule, 'INVALID_NAME');
}

/** Like {@link checkQueueName}, but also takes one partition of a queue, such as `'orders#3'`. */
export function checkQueueOrPartition(value: unknown, path: string = 'queue'): string {
  checkQueueName(typeof value === 'string' ? wholeQueue(value) : value, path);
  return value as string;
}

/** `'orders'` for `'orders#3'` and for `'orders'`. */
export function wholeQueue(name: string): string {
  return name.replace(PARTITION, '');
}

export function checkPrefix(value: unknown): string {
  if (typeof value === 'string' && PREFIX.test(value)) return value;
  const rule = "must be 1 to 100 characters without spaces, control characters or '{}*?[]\\'";
  throw invalid('prefix', value, rule, 'INVALID_NAME');
}

/** The rule for ids, keys, groups and other names that come from users' data. */
export function checkText(path: string, value: unknown): string {
  if (typeof value === 'string' && value.length <= 256 && TEXT.test(value)) return value;
  throw invalid(path, value, 'must be text of 1 to 256 characters without control characters', 'INVALID_NAME');
}

export function checkType(value: unknown): string {
  const type = checkText('type', value);
  if (!/[\s*]/.test(type)) return type;
  throw invalid('type', value, "must have no spaces and no '*', which handlers use for patterns", 'INVALID_NAME');
}

/** Tests names against a pattern in which `*` stands for any text. */
export function patternMatcher(pattern: string): (name: string) => boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return (name) => name === pattern;
  return (name) => {
    if (!name.startsWith(first)) return false;
    let position = first.length;
    for (const part of middle) {
      const found = name.indexOf(part, position);
      if (found < 0) return false;
      position = found + part.length;
    }
    return name.length - last.length >= position && name.endsWith(last);
  };
}
