import { Buffer } from 'node:buffer';
import { type Binary, bytesOf, kindOf } from './kinds.js';
import { MAX_BYTES, survey } from './survey.js';

/**
 * Bytes to hash when asking whether two payloads are the same. The order of object keys, Map entries and Set members
 * makes no difference, nor does a missing prototype; everything else does. The hashes are stored, so the spelling
 * is kept for good.
 *
 * @example
 * canonicalBytes({ a: 1, b: 2 }).equals(canonicalBytes({ b: 2, a: 1 })); // true
 */
export function canonicalBytes(value: unknown): Buffer {
  survey(value, { name: 'payload', maxBytes: MAX_BYTES });
  return Buffer.from(spell(value));
}

/** Strings are quoted (lone surrogates escaped) and containers bracketed, so no two values share a spelling. */
function spell(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value);
  const kind = kindOf(value);
  switch (kind) {
    case 'Array':
      return `[${(value as unknown[]).map(spell).join()}]`;
    case 'Object':
    case 'Dictionary':
      return `{${spellEntries(Object.entries(value))}}`;
    case 'Map':
      return `Map{${spellEntries([...(value as Map<unknown, unknown>)])}}`;
    case 'Set':
      return `Set[${[...(value as Set<unknown>)].map(spell).sort().join()}]`;
    case 'Date':
      return `Date(${(value as Date).getTime()})`;
    default:
      return `${kind}(${bytesOf(value as Binary).toString('base64')})`;
  }
}

function spellEntries(entries: [unknown, unknown][]): string {
  const spelled = entries.map(([key, item]) => `${spell(key)}:${spell(item)}`);
  return spelled.sort().join();
}
