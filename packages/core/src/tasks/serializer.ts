import { createHash } from 'node:crypto';
import { decodeValue, encodeValue } from '../codec/codec.js';
import { canonicalBytes } from '../codec/fingerprint.js';
import { MillraceError } from '../errors.js';
import { andThen, type MaybeAsync } from '../maybe-async.js';

/** Which of a task's values is being stored. */
export type ValuePart = 'payload' | 'result' | 'progress' | 'step';

export interface CodecContext {
  /** The task's type. */
  readonly type: string;
  readonly part: ValuePart;
  /** The largest value that may be stored. */
  readonly maxBytes: number;
  /** Millrace's own encoding. */
  encode(value: unknown): Buffer;
  decode(bytes: Buffer): unknown;
}

/**
 * Stands between a task's values and Redis, to encrypt or compress them. Give the same one to every client, server and
 * inspector. What it writes must start with the byte 0xC1, unless it is just `context.encode(value)`. If 0x70, a 32-bit
 * length and an encoded value come next, that value is a preview, for those who cannot read the rest.
 */
export interface Codec {
  encode(value: unknown, context: CodecContext): Buffer | Promise<Buffer>;
  /** Gets all stored bytes, also plain ones. `TAMPERED` or `CORRUPT_RECORD` kill the task; other errors retry it. */
  decode(bytes: Buffer, context: CodecContext): unknown;
  /** Digests what identifies a unique task. Default SHA-256, against which anyone can test a guess. */
  fingerprint?(bytes: Buffer): Buffer | Promise<Buffer>;
  /** For `recode()`: the id of the key that stored bytes need, if any. */
  keyOf?(bytes: Buffer): string | undefined;
  /** For `recode()`: the same value as it should be stored now, or `undefined` to leave it. */
  recode?(bytes: Buffer, context: CodecContext): Buffer | undefined | Promise<Buffer | undefined>;
}

/** msgpack never uses this byte. */
const ENVELOPE = 0xc1;
const PREVIEW = 0x70;
const PREVIEW_START = 6;

/** Turns a task's values into stored bytes and back. */
export class Serializer {
  readonly #codec: Codec | undefined;
  readonly #maxBytes: number;

  constructor(codec: Codec | undefined, maxBytes: number) {
    this.#codec = codec;
    this.#maxBytes = maxBytes;
  }

  write(value: unknown, type: string, part: ValuePart): MaybeAsync<Buffer> {
    if (this.#codec) return this.#codec.encode(value, this.#context(type, part));
    return encodeValue(value, { name: part, maxBytes: this.#maxBytes });
  }

  /** Reads `bytes` from `start` on. */
  read(bytes: Buffer, type: string, part: ValuePart, start: number = 0): MaybeAsync<unknown> {
    if (this.#codec) return this.#codec.decode(bytes.subarray(start), this.#context(type, part));
    if (bytes[start] !== ENVELOPE) return decodeValue(bytes, start);
    const advice = "Give this process the same 'codec' option as the one that wrote it.";
    throw new MillraceError('MISSING_KEY', `The ${part} of '${type}' is encrypted or compressed. ${advice}`);
  }

  /** What a codec has left readable for everyone, such as the fields that it does not encrypt. */
  preview(bytes: Buffer): unknown {
    if (bytes[0] !== ENVELOPE || bytes[1] !== PREVIEW) return undefined;
    try {
      return decodeValue(bytes, PREVIEW_START, PREVIEW_START + bytes.readUInt32BE(2));
    } catch {
      return undefined;
    }
  }

  keyOf(bytes: Buffer): string | undefined {
    return this.#codec?.keyOf?.(bytes);
  }

  recode(bytes: Buffer, type: string, part: ValuePart): MaybeAsync<Buffer | undefined> {
    return this.#codec?.recode?.(bytes, this.#context(type, part));
  }

  /** The same for equal values, whatever the order of their keys. */
  fingerprint(value: unknown): MaybeAsync<string> {
    const bytes = canonicalBytes(value);
    const digest = this.#codec?.fingerprint?.(bytes) ?? createHash('sha256').update(bytes).digest();
    return andThen(digest, (whole) => whole.subarray(0, 18).toString('base64url'));
  }

  #context(type: string, part: ValuePart): CodecContext {
    const maxBytes = this.#maxBytes;
    return {
      type,
      part,
      maxBytes,
      encode: (value) => encodeValue(value, { name: part, maxBytes }),
      decode: (bytes) => decodeValue(bytes),
    };
  }
}
