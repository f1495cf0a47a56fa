import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonicalBytes } from './fingerprint.js';
import { anyValue, SEEDED } from './values.fixture.js';

const same = (a: unknown, b: unknown): boolean => canonicalBytes(a).equals(canonicalBytes(b));

function reordered(value: unknown): unknown {
  const pair = ([key, item]: [unknown, unknown]): [unknown, unknown] => [reordered(key), reordered(item)];
  if (Array.isArray(value)) return value.map(reordered);
  if (value instanceof Set) return new Set([...value].map(reordered).reverse());
  if (value instanceof Map) return new Map([...value].map(pair).reverse());
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(pair).reverse());
}

describe('canonicalBytes', () => {
  it('ignores the order of keys, entries and members', () => {
    fc.assert(
      fc.property(anyValue, (value) => same(value, reordered(value))),
      SEEDED,
    );
  });

  it('is equal only for equal values', () => {
    fc.assert(
      fc.property(anyValue, anyValue, (a, b) => same(a, b) === isDeepStrictEqual(a, b)),
      SEEDED,
    );
  });

  it('tells near misses apart', () => {
    const values = [
      [0, -0, 0n, '0', new Date(0), null, undefined, 'null', Number.NaN, new Date(Number.NaN)],
      [[], {}, new Map(), new Set(), '', Buffer.alloc(0), new Uint8Array(0), new Int8Array(0), [undefined]],
      [[1, 2], [2, 1], [12], ['1,2'], [[1], 2], new Set([1, 2]), new Map([[1, 2]]), new Map([['1', 2]]), { 1: 2 }],
      ['\ud800', '\ud801', '\ufffd', { a: undefined }, new Set([{}]), new Set([{}, {}])],
    ].flat();
    expect(new Set(values.map((value) => canonicalBytes(value).toString('hex'))).size).toBe(values.length);
  });

  it('keeps its spelling, since hashes of it are stored', () => {
    expect(canonicalBytes({ b: new Set([2n, 'x']), a: [new Date(5)] }).toString()).toBe(
      '{"a":[Date(5)],"b":Set["x",2n]}',
    );
  });

  it('refuses a cycle', () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect(() => canonicalBytes(cycle)).toThrow('circular reference');
  });
});
