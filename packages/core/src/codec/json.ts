import { Buffer } from 'node:buffer';
import { MillraceError } from '../errors.js';
import { MAX_BYTES, MAX_DEPTH, survey } from './survey.js';
import { type Carrier, fromTagged, toTagged } from './tagged.js';

const json: Carrier = {
  keepsText: () => true,
  keepsKey: () => true,
  writeBytes: (bytes) => bytes.toString('base64'),
  readBytes(written) {
    if (typeof written !== 'string') return undefined;
    // Buffer.from skips what is not base64, which would turn a typing mistake into other bytes.
    const isBase64 = /^[\w+/-]*={0,2}$/.test(written) && written.replaceAll('=', '').length % 4 !== 1;
    return isBase64 ? Buffer.from(written, 'base64') : undefined;
  },
};

/**
 * Turns any value that can be a payload into one that `JSON.stringify` writes without loss. Plain JSON stays as it
 * is; the rest becomes tagged objects. Throws `UNENCODABLE_VALUE` for what could not be a payload.
 *
 * @example
 * toPortableJson({ at: new Date(0), total: 5n });
 * // { at: { $date: '1970-01-01T00:00:00.000Z' }, total: { $bigint: '5' } }
 */
export function toPortableJson(value: unknown): unknown {
  // Twice the depth leaves room for the deepest payload inside a task inside a page of tasks.
  survey(value, { name: 'value', maxBytes: MAX_BYTES }, 2 * MAX_DEPTH);
  return toTagged(value, json);
}

/**
 * The reverse of {@link toPortableJson}. Throws `INVALID_INPUT`, with the path, for a malformed tag.
 *
 * @example
 * fromPortableJson(JSON.parse('{"ids": {"$set": [1, 2]}}')); // { ids: new Set([1, 2]) }
 */
export function fromPortableJson(portable: unknown): unknown {
  try {
    return fromTagged(portable, json);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new MillraceError('INVALID_INPUT', 'The JSON is nested too deeply to be read. Flatten it.', { cause });
  }
}
