import fc from 'fast-check';

export const SEEDED = { seed: 20_261_221, numRuns: 1000 };

const AWKWARD_KEYS = ['__proto__', 'constructor', 'toJSON', 'hasOwnProperty', '$date', '$map', '$object', '0', ''];

const codeUnit = fc.oneof(fc.nat(0x7f), fc.nat(0xffff), fc.constantFrom(0, 0xfeff, 0xd83d, 0xde00));
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary', maxLength: 100, size: 'max' }),
  fc.array(codeUnit, { maxLength: 100, size: 'max' }).map((units) => String.fromCharCode(...units)),
);
const key = fc.oneof(fc.string(), text, fc.constantFrom(...AWKWARD_KEYS));

const leaf = fc.oneof(
  text,
  fc.constantFrom(null, undefined, true, false, -0, Number.NaN, Number.NEGATIVE_INFINITY),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.double(),
  fc.bigInt(),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.oneof(fc.uint8Array(), fc.int16Array(), fc.float64Array(), fc.bigInt64Array()),
);

/** Anything that can be a payload, with more than its share of awkward keys and strings. */
export const anyValue: fc.Arbitrary<unknown> = fc.letrec<{ value: unknown }>((tie) => {
  const few = { maxLength: 4 };
  return {
    value: fc.oneof(
      { maxDepth: 4 },
      { arbitrary: leaf, weight: 2 },
      fc.array(tie('value'), few),
      fc.array(fc.tuple(key, tie('value')), few).map((entries) => Object.fromEntries(entries)),
      fc.array(fc.tuple(tie('value'), tie('value')), few).map((entries) => new Map(entries)),
      fc.array(tie('value'), few).map((members) => new Set(members)),
    ),
  };
}).value;

export function nested(depth: number, core: unknown = 1): unknown {
  return depth === 0 ? core : [nested(depth - 1, core)];
}
