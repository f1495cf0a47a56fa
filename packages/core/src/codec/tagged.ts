import { Buffer } from 'node:buffer';
import { MillraceError } from '../errors.js';
import { BINARY_CLASSES, type Binary, type BinaryKind, bytesOf, kindOf } from './kinds.js';
import { formatPath, type Step } from './path.js';

/**
 * The tagged form spells any value with nothing but null, booleans, finite numbers, strings, arrays and objects:
 * what is not one of those becomes an object with a single key, its tag. It is stored, so a tag is kept for good.
 * A carrier is the format, JSON or msgpack, that the tagged form is then written in.
 */
export interface Carrier {
  keepsText(text: string): boolean;
  keepsKey(key: string): boolean;
  writeBytes(bytes: Buffer): unknown;
  /** Returns bytes that nothing else refers to, or undefined if `written` is not what `writeBytes` makes. */
  readBytes(written: unknown): Buffer | undefined;
}

/** What each tag holds, in the words of the error that a malformed one gets. */
const TAGS = {
  $undefined: 'true',
  $number: '"NaN", "Infinity", "-Infinity" or "-0"',
  $bigint: 'a whole number as a string',
  $date: 'an ISO 8601 time with its offset, such as "2030-01-31T09:00:00Z", or null for an invalid date',
  $bytes: 'bytes in base64',
  $binary: 'the name of a typed array and a whole number of its elements in base64, such as ["Uint8Array", "AQI="]',
  $utf16: 'UTF-16LE text in base64',
  $set: 'an array of members',
  $map: 'an array of [key, value] pairs',
  $object: 'an array of [string, value] pairs',
  $dictionary: 'an array of [string, value] pairs',
} as const;

type Tag = keyof typeof TAGS;

const SPECIAL_NUMBERS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];
const ISO_TIME = /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;
const MALFORMED = Symbol('malformed');

function tagAmong(keys: string[]): Tag | undefined {
  return keys.length === 1 && Object.hasOwn(TAGS, keys[0] as string) ? (keys[0] as Tag) : undefined;
}

/** The value must have passed `survey`. */
export function toTagged(value: unknown, carrier: Carrier): unknown {
  switch (typeof value) {
    case 'undefined':
      return { $undefined: true };
    case 'bigint':
      return { $bigint: String(value) };
    case 'number':
      if (Object.is(value, -0)) return { $number: '-0' };
      return Number.isFinite(value) ? value : { $number: String(value) };
    case 'string':
      return carrier.keepsText(value) ? value : { $utf16: carrier.writeBytes(Buffer.from(value, 'utf16le')) };
    case 'object':
      return value === null ? null : tagObject(value, carrier);
    default:
      return value;
  }
}

function tagObject(value: object, carrier: Carrier): unknown {
  const each = (items: Iterable<unknown>): unknown[] => [...items].map((item) => toTagged(item, carrier));
  const kind = kindOf(value);
  switch (kind) {
    case 'Object': {
      const keys = Object.keys(value);
      // Written as pairs, a user's object cannot be taken for a tag, and its keys are ordinary strings.
      if (tagAmong(keys) || !keys.every(carrier.keepsKey)) return { $object: Object.entries(value).map(each) };
      const copy: Record<string, unknown> = { ...value };
      for (const key of keys) copy[key] = toTagged(copy[key], carrier);
      return copy;
    }
    case 'Dictionary':
      return { $dictionary: Object.entries(value).map(each) };
    case 'Array':
      return each(value as unknown[]);
    case 'Map':
      return { $map: [...(value as Map<unknown, unknown>)].map(each) };
    case 'Set':
      return { $set: each(value as Set<unknown>) };
    case 'Date':
      return { $date: Number.isNaN((value as Date).getTime()) ? null : (value as Date).toISOString() };
    case 'Buffer':
      return { $bytes: carrier.writeBytes(value as Buffer) };
    default:
      return { $binary: [kind, carrier.writeBytes(bytesOf(value as Binary))] };
  }
}

/** Leaves its input as it is. Throws `INVALID_INPUT` for a malformed tag. */
export function fromTagged(tagged: unknown, carrier: Carrier, steps: Step[] = []): unknown {
  if (typeof tagged !== 'object' || tagged === null || ArrayBuffer.isView(tagged)) return tagged;
  const read = (item: unknown, step: Step): unknown => {
    steps.push(step);
    const value = fromTagged(item, carrier, steps);
    steps.pop();
    return value;
  };
  if (Array.isArray(tagged)) return tagged.map(read);

  // Spreading makes even `__proto__` an own property, so assigning to it below does not reach the prototype.
  const copy: Record<string, unknown> = { ...tagged };
  const keys = Object.keys(copy);
  const tag = tagAmong(keys);
  if (tag === undefined) {
    for (const key of keys) copy[key] = read(copy[key], key);
    return copy;
  }
  const content = copy[tag];
  const value = readTag(tag, Array.isArray(content) ? read(content, tag) : content, carrier);
  if (value !== MALFORMED) return value;
  const path = formatPath('value', [...steps, tag]);
  const escaped = `{"$object": [["${tag}", ...]]}`;
  const message = `${path} must be ${TAGS[tag]}. For an ordinary object with this key, write ${escaped}.`;
  throw new MillraceError('INVALID_INPUT', message, { value: content, path });
}

function readTag(tag: Tag, content: unknown, carrier: Carrier): unknown {
  switch (tag) {
    case '$undefined':
      return content === true ? undefined : MALFORMED;
    case '$number':
      return SPECIAL_NUMBERS.includes(content) ? Number(content) : MALFORMED;
    case '$bigint':
      return typeof content === 'string' && /^-?\d+$/.test(content) ? BigInt(content) : MALFORMED;
    case '$date':
      return content === null ? new Date(Number.NaN) : readDate(content);
    case '$bytes':
      return carrier.readBytes(content) ?? MALFORMED;
    case '$binary':
      return isPair(content) ? readBinary(content[0], carrier.readBytes(content[1])) : MALFORMED;
    case '$utf16': {
      const bytes = carrier.readBytes(content);
      return bytes && bytes.length % 2 === 0 ? bytes.toString('utf16le') : MALFORMED;
    }
    case '$set':
      return Array.isArray(content) ? new Set(content) : MALFORMED;
    case '$map':
      return Array.isArray(content) && content.every(isPair) ? new Map(content) : MALFORMED;
    case '$object':
    case '$dictionary': {
      if (!Array.isArray(content) || !content.every(isProperty)) return MALFORMED;
      const object = Object.fromEntries(content);
      return tag === '$object' ? object : Object.setPrototypeOf(object, null);
    }
  }
}

function readDate(content: unknown): Date | typeof MALFORMED {
  const match = typeof content === 'string' ? ISO_TIME.exec(content) : null;
  if (match === null) return MALFORMED;
  const date = new Date(match[0]);
  // Date turns 30 February into a day in March.
  const day = Number(match[2]);
  const overflows = day > 28 && new Date(match[1] as string).getUTCDate() !== day;
  return overflows || Number.isNaN(date.getTime()) ? MALFORMED : date;
}

function readBinary(name: unknown, bytes: Buffer | undefined): Binary | typeof MALFORMED {
  if (bytes === undefined || typeof name !== 'string' || !Object.hasOwn(BINARY_CLASSES, name)) return MALFORMED;
  // A fresh ArrayBuffer is aligned for any element size, and holds these bytes alone.
  const { buffer } = new Uint8Array(bytes);
  if (name === 'ArrayBuffer') return buffer;
  const View: { new (buffer: ArrayBuffer): ArrayBufferView; BYTES_PER_ELEMENT?: number } =
    BINARY_CLASSES[name as Exclude<BinaryKind, 'ArrayBuffer'>];
  return bytes.length % (View.BYTES_PER_ELEMENT ?? 1) === 0 ? new View(buffer) : MALFORMED;
}

function isPair(value: unknown): value is [unknown, unknown] {
  return Array.isArray(value) && value.length === 2;
}

function isProperty(value: unknown): value is [string, unknown] {
  return isPair(value) && typeof value[0] === 'string';
}
