import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { type Codec, type CodecContext, MillraceError } from '@millrace/core';
import { andThen, checkInteger, checkKeys, checkOneOf, type MaybeAsync } from '@millrace/core/internal';
import { ENVELOPE } from './sealing/envelope.js';

export interface CompressionOptions {
  /** Smaller values are stored as they are. Default 1024; `Infinity` only reads. */
  minBytes?: number;
  /** The cap on a value's unpacked size. Default: the `maxPayloadBytes` of the process. */
  maxBytes?: number;
  /** Default `'deflate'`. Both are always read. */
  algorithm?: 'deflate' | 'brotli';
}

// C1 'z' <algorithm> <unpacked size: 4> <packed bytes>
const PACKED = 0x7a;
const HEAD_BYTES = 7;
/** From this size on the work goes to the thread pool, so that it does not hold up other tasks. */
const POOL_FROM_BYTES = 128 * 1024;

interface Step {
  now(bytes: Buffer, options: object): Buffer;
  pooled(bytes: Buffer, options: object): Promise<Buffer>;
}

/** Positions in this list are stored. */
const METHODS: readonly { name: string; options: object; pack: Step; unpack: Step }[] = [
  {
    name: 'deflate',
    options: { level: 3 },
    pack: { now: zlib.deflateSync, pooled: promisify(zlib.deflate) },
    unpack: { now: zlib.inflateSync, pooled: promisify(zlib.inflate) },
  },
  {
    name: 'brotli',
    options: { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } },
    pack: { now: zlib.brotliCompressSync, pooled: promisify(zlib.brotliCompress) },
    unpack: { now: zlib.brotliDecompressSync, pooled: promisify(zlib.brotliDecompress) },
  },
];

/**
 * A codec that compresses large values. To encrypt as well, use the `compress` option of `encryption()`.
 *
 * @example
 * const client = new Client({ codec: compression({ minBytes: 4096 }) });
 */
export function compression(options: CompressionOptions = {}): Codec {
  const compressor = new Compressor('compression', options);
  return {
    encode: (value, context) => compressor.pack(context.encode(value), context),
    decode: (bytes, context) => andThen(compressor.unpack(bytes, context), context.decode),
  };
}

export class Compressor {
  readonly #minBytes: number;
  readonly #maxBytes: number | undefined;
  readonly #method: number;

  constructor(path: string, options: CompressionOptions) {
    const names = METHODS.map(({ name }) => name);
    checkKeys(path, options, ['minBytes', 'maxBytes', 'algorithm']);
    const { minBytes = 1024, maxBytes, algorithm = 'deflate' } = options;
    this.#minBytes = minBytes === Infinity ? minBytes : checkInteger(`${path}.minBytes`, minBytes, 0);
    this.#maxBytes = maxBytes === undefined ? undefined : checkInteger(`${path}.maxBytes`, maxBytes, 1, 2 ** 29);
    this.#method = names.indexOf(checkOneOf(`${path}.algorithm`, algorithm, names));
  }

  /** Gives `bytes` back if packing them gains nothing. */
  pack(bytes: Buffer, context: CodecContext): MaybeAsync<Buffer> {
    if (bytes.length < this.#minBytes) return bytes;
    // Refused here, where the caller can still do something about it, and not first by the worker.
    this.#checkSize(bytes.length, context);
    const { pack, options } = METHODS[this.#method] as (typeof METHODS)[number];
    return andThen(pack[paceFor(bytes.length)](bytes, options), (packed) => {
      if (HEAD_BYTES + packed.length >= bytes.length) return bytes;
      const head = Buffer.from([ENVELOPE, PACKED, this.#method, 0, 0, 0, 0]);
      head.writeUInt32BE(bytes.length, 3);
      return Buffer.concat([head, packed]);
    });
  }

  /** Gives `bytes` back if they are not packed. Never unpacks more than the stated size, which is checked first. */
  unpack(bytes: Buffer, context: CodecContext): MaybeAsync<Buffer> {
    if (bytes[0] !== ENVELOPE) return bytes;
    const subject = `The ${context.part} of '${context.type}'`;
    if (bytes[1] !== PACKED) {
      const advice = "Give this process the same 'codec' option as the one that wrote it.";
      throw new MillraceError('MISSING_KEY', `${subject} is encrypted, or was written by another codec. ${advice}`);
    }
    const damaged = (cause?: unknown): never => {
      const message = `${subject} is damaged and cannot be unpacked. Check what else writes to this Redis.`;
      throw new MillraceError('CORRUPT_RECORD', message, { cause });
    };
    const method = (bytes.length > HEAD_BYTES && METHODS[bytes.readUInt8(2)]) || damaged();
    const size = bytes.readUInt32BE(3);
    this.#checkSize(size, context);
    const input = [bytes.subarray(HEAD_BYTES), { maxOutputLength: size || damaged() }] as const;
    const whole = (unpacked: Buffer): Buffer => (unpacked.length === size ? unpacked : damaged());
    if (paceFor(size) === 'pooled') return method.unpack.pooled(...input).then(whole, damaged);
    try {
      return whole(method.unpack.now(...input));
    } catch (cause) {
      return damaged(cause);
    }
  }

  #checkSize(size: number, { part, type, maxBytes }: CodecContext): void {
    const limit = this.#maxBytes ?? maxBytes;
    if (size <= limit) return;
    const option = this.#maxBytes === undefined ? 'maxPayloadBytes' : "the compression's maxBytes";
    const message = `The ${part} of '${type}' takes ${size} bytes unpacked, and the limit is ${limit}. Raise ${option}.`;
    throw new MillraceError('PAYLOAD_TOO_LARGE', message, { value: size, path: part });
  }
}

function paceFor(size: number): keyof Step {
  return size < POOL_FROM_BYTES ? 'now' : 'pooled';
}
