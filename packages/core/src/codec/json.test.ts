import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fromPortableJson, toPortableJson } from './json.js';
import { anyValue, nested, SEEDED } from './values.fixture.js';

const roundTrip = (value: unknown): unknown => fromPortableJson(JSON.parse(JSON.stringify(toPortableJson(value))));

describe('portable JSON', () => {
  it('brings any value back through JSON text', () => {
    fc.assert(
      fc.property(anyValue, (value) => deepStrictEqual(roundTrip(value), value)),
      SEEDED,
    );
  });

  it('leaves plain JSON as it is', () => {
    const text = '{"a":[1,null,"\\ud800"],"__proto__":{"$gt":5},"b":{"$date":1,"other":2}}';
    expect(JSON.stringify(toPortableJson(JSON.parse(text)))).toBe(text);
    expect(JSON.stringify(fromPortableJson(JSON.parse(text)))).toBe(text);
  });

  it.each<[unknown, unknown]>([
    [new Date(0), { $date: '1970-01-01T00:00:00.000Z' }],
    [new Date(Number.NaN), { $date: null }],
    [-5n, { $bigint: '-5' }],
    [Buffer.from('hi'), { $bytes: 'aGk=' }],
    [new Uint8Array([1, 2]), { $binary: ['Uint8Array', 'AQI='] }],
    [new Map([[1, undefined]]), { $map: [[1, { $undefined: true }]] }],
    [new Set([Number.NaN]), { $set: [{ $number: 'NaN' }] }],
    [{ $date: 'soon' }, { $object: [['$date', 'soon']] }],
  ])('writes %o as %j', (value, portable) => {
    expect(toPortableJson(value)).toEqual(portable);
    expect(fromPortableJson(portable)).toEqual(value);
  });

  it('has room for the deepest payload inside a page of tasks', () => {
    const page = { tasks: [{ payload: nested(100) }] };
    expect(roundTrip(page)).toEqual(page);
  });

  it('carries a large Buffer', () => {
    const bytes = Buffer.alloc(16 * 1024 * 1024, 0xfb);
    expect(bytes.equals(roundTrip(bytes) as Buffer)).toBe(true);
  });

  it('refuses what could not be a payload', () => {
    expect(() => toPortableJson({ run: () => 1 })).toThrow('value.run is a function');
  });

  it.each<[string, unknown]>([
    ['$date', 'tomorrow'],
    ['$date', '2030-02-30T00:00:00Z'],
    ['$date', '2030-01-01T09:00:00'],
    ['$bigint', '1.5'],
    ['$bigint', ''],
    ['$bytes', 'not base64!'],
    ['$number', '5'],
    ['$map', [[1]]],
    ['$set', 'abc'],
    ['$object', [[1, 2]]],
    ['$binary', ['Float64Array', 'AQI=']],
    ['$binary', ['constructor', 'AQI=']],
  ])('names a malformed %s: %j', (tag, content) => {
    expect(() => fromPortableJson({ list: [{ [tag]: content }] })).toThrow(
      expect.objectContaining({ code: 'INVALID_INPUT', path: `value.list[0].${tag}` }),
    );
  });

  it('refuses JSON too deep for the stack', () => {
    const deep: unknown = JSON.parse('['.repeat(100_000) + ']'.repeat(100_000));
    expect(() => fromPortableJson(deep)).toThrow('nested too deeply');
  });
});
