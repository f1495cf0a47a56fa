import { Buffer } from 'node:buffer';
import { Packr, Unpackr } from 'msgpackr';
import { MillraceError } from '../errors.js';
import { frameTagged, isOneValue, isTagged, TAGGED_HEADER_BYTES } from './framing.js';
import { isPlainKey, isPlainText, type Limits, survey, tooLarge } from './survey.js';
import { type Carrier, fromTagged, toTagged } from './tagged.js';

// msgpackr is only ever given JSON-like data and Buffers. Its handling of anything else loses information, or goes
// through a registry of extensions that is shared with every other user of msgpackr in the process.
const packr = new Packr({ useRecords: false, variableMapSize: true, useToJSON: false });
const unpackr = new Unpackr({ useRecords: false, mapsAsObjects: true, copyBuffers: true });

const msgpack: Carrier = {
  keepsText: isPlainText,
  keepsKey: isPlainKey,
  writeBytes: (bytes) => bytes,
  readBytes: (written) => (Buffer.isBuffer(written) ? written : undefined),
};

/**
 * Writes a value as msgpack, or throws `UNENCODABLE_VALUE` or `PAYLOAD_TOO_LARGE`. A JSON-like value is ordinary
 * msgpack, which Redis's cmsgpack reads. One that holds anything else (a Date, a Map, `undefined`) is a single
 * extension around its tagged form. The first byte is never 0xC1.
 *
 * The result is never written to again, so it can be kept. Like any small Buffer it may be a view of Node's shared
 * pool: copy it before transferring its `.buffer` to a thread.
 *
 * @example
 * const bytes = encodeValue({ at: new Date() }, { name: 'payload', maxBytes: 1024 });
 */
export function encodeValue(value: unknown, options: Limits): Buffer {
  // Both branches copy, because msgpackr's buffer is shared too, and its other users can have it overwritten.
  const bytes = survey(value, options) ? copy(packr.pack(value)) : frameTagged(packr.pack(toTagged(value, msgpack)));
  if (bytes.length > options.maxBytes) throw tooLarge(options, bytes.length);
  return bytes;
}

/**
 * Reads what {@link encodeValue} wrote, or throws `CORRUPT_RECORD`. The value shares no memory with `bytes`.
 *
 * @example
 * const payload = decodeValue(record, headerLength);
 */
export function decodeValue(bytes: Buffer, start: number = 0, end: number = bytes.length): unknown {
  try {
    if (!isTagged(bytes, start, end)) return unpack(bytes, start, end);
    return fromTagged(unpack(bytes, start + TAGGED_HEADER_BYTES, end), msgpack);
  } catch (cause) {
    throw new MillraceError(
      'CORRUPT_RECORD',
      `A stored value of ${end - start} bytes cannot be decoded: it is damaged, or Millrace did not write it. ` +
        'Check what else writes under this prefix, then replace the payload or delete the task.',
      { value: bytes.subarray(start, end), cause },
    );
  }
}

function unpack(bytes: Buffer, start: number, end: number): unknown {
  if (start < 0 || end > bytes.length || !isOneValue(bytes, start, end)) {
    throw new RangeError('The bytes are not exactly one msgpack value of a known type.');
  }
  return unpackr.unpack(bytes, { start, end });
}

function copy(view: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(view.length);
  bytes.set(view);
  return bytes;
}
