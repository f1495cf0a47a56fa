import { Buffer } from 'node:buffer';

const EXT_32 = 0xc9;

/** The msgpack extension type (`M`) whose body is a value in tagged form, itself written as msgpack. */
const TAGGED_TYPE = 0x4d;

export const TAGGED_HEADER_BYTES = 6;

export function frameTagged(body: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(TAGGED_HEADER_BYTES + body.length);
  bytes[0] = EXT_32;
  bytes.writeUInt32BE(body.length, 1);
  bytes[5] = TAGGED_TYPE;
  bytes.set(body, TAGGED_HEADER_BYTES);
  return bytes;
}

export function isTagged(bytes: Buffer, start: number, end: number): boolean {
  const length = end - start - TAGGED_HEADER_BYTES;
  if (bytes[start] !== EXT_32 || length < 0) return false;
  return bytes[start + 5] === TAGGED_TYPE && bytes.readUInt32BE(start + 1) === length;
}

/**
 * Whether the range holds exactly one msgpack value, with no extension in it. msgpackr would hand an extension to
 * whatever the process has registered, take 0xC1 for a value, and read past `end` into the neighbouring record.
 */
export function isOneValue(bytes: Buffer, start: number, end: number): boolean {
  let position = start;
  for (let expected = 1; expected > 0; expected--) {
    if (position >= end) return false;
    const token = bytes[position++] as number;
    if (token < 0x80 || token >= 0xe0) continue;
    if (token < 0x90) expected += 2 * (token - 0x80);
    else if (token < 0xa0) expected += token - 0x90;
    else if (token < 0xc0) position += token - 0xa0;
    else {
      const format = FORMATS[token - 0xc0];
      if (format === undefined || position + format.width > end) return false;
      const length = format.counts === undefined ? 0 : bytes.readUIntBE(position, format.width);
      position += format.width;
      if (format.counts === 'bytes') position += length;
      else expected += format.counts === 'pairs' ? 2 * length : length;
    }
  }
  return position === end;
}

interface Format {
  /** The size of the number that follows the token. */
  width: number;
  /** What that number counts, unless it is the value itself. */
  counts: 'bytes' | 'items' | 'pairs' | undefined;
}

function formats(widths: number[], counts?: Format['counts']): Format[] {
  return widths.map((width) => ({ width, counts }));
}

function refused(count: number): undefined[] {
  return Array.from({ length: count }, () => undefined);
}

/** The tokens 0xC0 to 0xDF, in order. */
const FORMATS: readonly (Format | undefined)[] = [
  ...formats([0]), // nil
  ...refused(1), // never used
  ...formats([0, 0]), // false, true
  ...formats([1, 2, 4], 'bytes'), // bin
  ...refused(3), // ext
  ...formats([4, 8]), // float
  ...formats([1, 2, 4, 8]), // uint
  ...formats([1, 2, 4, 8]), // int
  ...refused(5), // fixext
  ...formats([1, 2, 4], 'bytes'), // str
  ...formats([2, 4], 'items'), // array
  ...formats([2, 4], 'pairs'), // map
];
