import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { parse } from 'node:querystring';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { addExtension, Packr, pack, unpack } from 'msgpackr';
import { describe, expect, it } from 'vitest';
import { hasCode, type MillraceError } from '../errors.js';
import { decodeValue, encodeValue } from './codec.js';
import { anyValue, nested, SEEDED } from './values.fixture.js';

const encode = (value: unknown, maxBytes = 16 * 1024 * 1024): Buffer =>
  encodeValue(value, { name: 'payload', maxBytes });
const roundTrip = (value: unknown): unknown => decodeValue(encode(value));

function failure(action: () => unknown): MillraceError {
  try {
    action();
  } catch (error) {
    return error as MillraceError;
  }
  throw new Error('Expected an error.');
}

describe('a value comes back as it went in', () => {
  it.each<[string, unknown]>([
    ['undefined', undefined],
    ['undefined as a property and an item', { a: undefined, b: [undefined] }],
    ['special numbers', [-0, Number.NaN, Number.POSITIVE_INFINITY, Number.MIN_VALUE, 2 ** 53, -(2 ** 31) - 1]],
    ['BigInts, small and huge', [0n, 1n, -(2n ** 63n), 7n ** 5000n]],
    ['Dates at the ends of time', [new Date(-8.64e15), new Date(-1), new Date(8.64e15)]],
    ['a Map beside an object', { map: new Map([['a', 1]]), object: { a: 1 } }],
    ['a Map with object keys', new Map<unknown, unknown>([[{ id: 1 }, new Set([1n])]])],
    ['empty containers', [{}, [], new Map(), new Set(), Buffer.alloc(0), new Uint8Array(0)]],
    ['typed arrays', [new Uint8Array([1]), new Uint8ClampedArray([2]), new Float32Array([1, 2, 3]).subarray(1)]],
    ['ArrayBuffer and DataView', [new Uint8Array([1, 2]).buffer, new DataView(new ArrayBuffer(4), 1)]],
    ['lone surrogates', { '\ud800': 'a\udc00', long: `${'x'.repeat(200)}\ud800` }],
    ['byte-order marks', { '\ufeffkey': `\ufeff${'é'.repeat(200)}` }],
    ['a __proto__ key', JSON.parse('{"__proto__": {"admin": true}}')],
    ['keys that shadow methods', { constructor: 1, toJSON: 2, hasOwnProperty: 3 }],
    ['an object of 65,536 keys', Object.fromEntries(Array.from({ length: 65_536 }, (_, i) => [`k${i}`, i]))],
    ['an object with no prototype', Object.assign(Object.create(null), { a: 1 })],
    ['an object that looks like a tag', { $date: 'soon' }],
    ['the same beside a real Date', [{ $date: 'soon' }, new Date(0)]],
    ['100 levels', nested(100, 1n)],
  ])('%s', (_, value) => deepStrictEqual(roundTrip(value), value));

  it('an invalid Date', () => {
    expect((roundTrip(new Date(Number.NaN)) as Date).getTime()).toBeNaN();
  });

  it('a parsed query string', () => {
    expect({ ...(roundTrip(parse('a=1')) as object) }).toEqual({ a: '1' });
  });

  it('any value, also from the middle of a larger buffer', () => {
    fc.assert(
      fc.property(anyValue, (value) => {
        const bytes = encode(value);
        expect(bytes[0]).not.toBe(0xc1);
        deepStrictEqual(decodeValue(Buffer.concat([Buffer.from('head'), bytes, bytes]), 4, 4 + bytes.length), value);
      }),
      SEEDED,
    );
  });

  it.each([
    '({ a: [1, { b: "c", constructor: 1, toJSON: 2 }] })',
    '({ a: [new Date(5), new Map([[{}, new Set([1])]]), new Int16Array([-1]), new ArrayBuffer(2)] })',
  ])('made in another realm: %s', (source) => {
    const foreign: unknown = runInNewContext(source);
    deepStrictEqual(roundTrip(foreign), structuredClone(foreign));
  });
});

describe('what cannot travel is refused with its path', () => {
  class Order {}
  const cycle = { list: [] as unknown[] };
  cycle.list.push(cycle);
  const fail = (): never => {
    throw new Error('closed');
  };

  it.each<[string, string, unknown]>([
    ['payload.items[3].fn', 'is a function', { items: [0, 1, 2, { fn: fail }] }],
    ['payload["a b"]', 'is a symbol', { 'a b': Symbol('s') }],
    ['payload[Symbol(s)]', 'symbol as its key', { [Symbol('s')]: 1 }],
    ['payload.get("k")', 'instance of Order', new Map([['k', new Order()]])],
    ['payload.keys()[0]', 'instance of Error', new Map([[new Error('no'), 1]])],
    ['payload.values()[1]', 'Await it', new Set([1, Promise.resolve()])],
    ['payload.url', 'as a string', { url: new URL('https://example.com') }],
    ['payload', 'instance of Cache', new (class Cache extends Map {})()],
    ['payload', 'instance of Set', runInNewContext('new (class Set {})()')],
    ['payload', 'prototype of its own', Object.create({ inherited: 1 })],
    ['payload.list[0]', 'circular reference to payload,', cycle],
    ['payload[0]', 'sparse array', new Array(3)],
    ['payload.total', 'added to this Array', Object.assign([1], { total: 1 })],
    ['payload.zone', 'added to this Date', Object.assign(new Date(0), { zone: 'UTC' })],
    ['payload.lazy', 'threw an error', Object.defineProperty({}, 'lazy', { get: fail, enumerable: true })],
    [`payload${'[0]'.repeat(100)}`, 'more than 100 deep', nested(101)],
  ])('case %#', (path, problem, value) => {
    const error = failure(() => encode(value));
    expect([error.code, error.path]).toEqual(['UNENCODABLE_VALUE', path]);
    expect(error.message).toContain(path);
    expect(error.message).toContain(problem);
  });

  it('checks the depth of a large shared part at each place it occurs', () => {
    const shared = nested(60, 'x'.repeat(5000));
    expect(failure(() => encode([shared, nested(60, shared)])).code).toBe('UNENCODABLE_VALUE');
  });
});

describe('the size limit', () => {
  it('is exact', () => {
    fc.assert(
      fc.property(anyValue, (value) => {
        const { length } = encode(value);
        expect(encode(value, length).length).toBe(length);
        expect(failure(() => encode(value, length - 1)).code).toBe('PAYLOAD_TOO_LARGE');
      }),
      SEEDED,
    );
  });

  it('refuses an exponentially shared value without walking it', () => {
    let reads = 0;
    let value: unknown = Object.defineProperty({}, 'leaf', { get: () => ++reads, enumerable: true });
    for (let level = 0; level < 90; level++) value = [value, value];
    expect(failure(() => encode(value)).code).toBe('PAYLOAD_TOO_LARGE');
    expect(reads).toBeLessThan(1000);
  });

  it('refuses a huge array by its length', () => {
    expect(failure(() => encode(new Array(2 ** 32 - 1))).code).toBe('PAYLOAD_TOO_LARGE');
  });
});

describe('the bytes', () => {
  it('are ordinary msgpack for a JSON-like value, with a timestamp as a double', () => {
    expect(encode({ at: 1_800_000_000_000, ok: [true] }).toString('hex')).toBe('82a26174cb427a3185c5000000a26f6b91c3');
  });

  it('are one extension for any other value', () => {
    expect(encode(5n).toString('latin1')).toBe('\xc9\x00\x00\x00\x0bM\x81\xa7$bigint\xa15');
  });

  it('stay valid when another user of msgpackr has its buffer overwritten', () => {
    const scratch = Buffer.alloc(65_536);
    new Packr().useBuffer(scratch);
    const kept = encode({ n: 1 });
    scratch.fill(0);
    for (let n = 0; n < 5000; n++) encode({ n });
    expect(decodeValue(kept)).toEqual({ n: 1 });
  });

  it('share no memory with what is decoded from them', () => {
    const value = [Buffer.from('abc'), new Uint16Array([7])];
    const bytes = encode(value);
    const decoded = decodeValue(bytes);
    bytes.fill(0);
    deepStrictEqual(decoded, value);
  });

  it("neither use nor disturb the application's msgpackr extensions", () => {
    class Money {}
    addExtension({ Class: Money, type: 0x4d, pack: () => Buffer.of(1), unpack: () => new Money() });
    expect(roundTrip(new Set([1]))).toEqual(new Set([1]));
    expect(unpack(pack(new Money()))).toBeInstanceOf(Money);
    expect(failure(() => decodeValue(pack([new Money()]))).code).toBe('CORRUPT_RECORD');
  });

  it("keep a leading byte-order mark without msgpackr's native add-on", () => {
    const text = `\ufeff${'é'.repeat(200)}`;
    const script = `const { $utf16 } = require('msgpackr').unpack(require('fs').readFileSync(0).subarray(6));
      process.stdout.write($utf16.toString('utf16le'));`;
    const env = { ...process.env, MSGPACKR_NATIVE_ACCELERATION_DISABLED: 'true' };
    const output = execFileSync(process.execPath, ['-e', script], {
      cwd: import.meta.dirname,
      env,
      input: encode(text),
    });
    expect(output.toString()).toBe(text);
  });
});

describe('bad bytes are a CORRUPT_RECORD', () => {
  it.each(['', 'c1', '91c1', '0101', 'ddffffffff', 'a56162', 'd9', 'd40000', 'c9000000074d81a42473657401'])(
    '"%s"',
    (hex) => expect(failure(() => decodeValue(Buffer.from(hex, 'hex'))).code).toBe('CORRUPT_RECORD'),
  );

  it('msgpackr records', () => {
    expect(failure(() => decodeValue(new Packr().pack({ a: 1 }))).code).toBe('CORRUPT_RECORD');
  });

  it('any value cut short', () => {
    fc.assert(
      fc.property(anyValue, fc.nat(), (value, cut) => {
        const bytes = encode(value);
        expect(failure(() => decodeValue(bytes, 0, cut % bytes.length)).code).toBe('CORRUPT_RECORD');
      }),
      SEEDED,
    );
  });

  it('a changed byte raises no other error and does not affect the next value', () => {
    fc.assert(
      fc.property(anyValue, fc.nat(), fc.nat(255), (value, position, byte) => {
        const bytes = encode(value);
        bytes[position % bytes.length] = byte;
        try {
          decodeValue(bytes);
        } catch (error) {
          expect(hasCode(error, 'CORRUPT_RECORD')).toBe(true);
        }
        deepStrictEqual(roundTrip(value), value);
      }),
      SEEDED,
    );
  });
});
