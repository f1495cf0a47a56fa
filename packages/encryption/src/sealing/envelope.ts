import { type CipherGCMTypes, createCipheriv, createDecipheriv, randomFillSync } from 'node:crypto';
import { type CodecContext, MillraceError } from '@millrace/core';
import { isKeyId } from '../keys/secret.js';
import type { DataKey, KeyReference } from '../keys/sources.js';

// C1 'e'                                  <head> <nonce> <ciphertext> <tag>
// C1 'p' <length: 4> <preview>            <head> <nonce> <ciphertext> <tag>
// head = <version> <algorithm> <origin> <length: 1> <key id> <length: 2> <token>
// All before the nonce is authenticated, with the part and the task's type. This layout is kept for good.
export const ENVELOPE = 0xc1;
const [WHOLE, WITH_PREVIEW] = [0x65, 0x70];
const VERSION = 1;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const CIPHER_OPTIONS = { authTagLength: TAG_BYTES };
const WHOLE_START = Buffer.from([ENVELOPE, WHOLE]);

/** Positions in these two lists are stored. */
export const ALGORITHMS = ['aes-256-gcm', 'chacha20-poly1305'] as const;
const ORIGINS = ['ring', 'provider'] as const;

export type Algorithm = (typeof ALGORITHMS)[number];

/** What is sealed: `secret` is encrypted, and `preview` is only authenticated. */
export interface Contents {
  secret: Buffer;
  preview?: Buffer | undefined;
}

export interface Envelope extends KeyReference {
  readonly bytes: Buffer;
  readonly algorithm: Algorithm;
  readonly preview: Buffer | undefined;
  readonly nonceStart: number;
}

export function isSealed(bytes: Buffer): boolean {
  return bytes[0] === ENVELOPE && (bytes[1] === WHOLE || bytes[1] === WITH_PREVIEW);
}

export function seal({ secret, preview }: Contents, key: DataKey, algorithm: Algorithm, context: CodecContext): Buffer {
  const head = headOf(key, algorithm);
  const clear = preview ? [previewStart(preview), preview, head] : [WHOLE_START, head];
  const nonce = nextNonce();
  // The two ciphers have one interface, under two names.
  const cipher = createCipheriv(algorithm as CipherGCMTypes, key.secret, nonce, CIPHER_OPTIONS);
  cipher.setAAD(Buffer.concat([...clear, bindingOf(context)]));
  return Buffer.concat([...clear, nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
}

/** Gives the secret contents, or throws `TAMPERED`. */
export function unseal({ bytes, algorithm, nonceStart }: Envelope, key: Buffer, context: CodecContext): Buffer {
  const [start, end] = [nonceStart + NONCE_BYTES, bytes.length - TAG_BYTES];
  const cipher = createDecipheriv(algorithm as CipherGCMTypes, key, bytes.subarray(nonceStart, start), CIPHER_OPTIONS);
  cipher.setAAD(Buffer.concat([bytes.subarray(0, nonceStart), bindingOf(context)]));
  cipher.setAuthTag(bytes.subarray(end));
  const secret = cipher.update(bytes.subarray(start, end));
  try {
    cipher.final();
  } catch {
    throw tampered(context, 'was changed after it was encrypted, or was copied from another type of task');
  }
  return secret;
}

/** Reads what needs no key. Gives `undefined` for a layout that is broken, and throws for one from a later release. */
export function parseEnvelope(bytes: Buffer): Envelope | undefined {
  const fits = (position: number): boolean => position + NONCE_BYTES + TAG_BYTES <= bytes.length;
  if (!isSealed(bytes) || !fits(6)) return undefined;
  const head = bytes[1] === WHOLE ? 2 : 6 + bytes.readUInt32BE(2);
  if (!fits(head + 4)) return undefined;
  const version = bytes.readUInt8(head);
  if (version > VERSION) {
    const message = `The value is encrypted in format ${version}, which is newer than this Millrace reads. Upgrade Millrace.`;
    throw new MillraceError('NEWER_FORMAT', message, { value: version });
  }
  const idEnd = head + 4 + bytes.readUInt8(head + 3);
  if (!fits(idEnd + 2)) return undefined;
  const nonceStart = idEnd + 2 + bytes.readUInt16BE(idEnd);
  const algorithm = ALGORITHMS[bytes.readUInt8(head + 1)];
  const origin = ORIGINS[bytes.readUInt8(head + 2)];
  const keyId = bytes.toString('latin1', head + 4, idEnd);
  if (!algorithm || !origin || !isKeyId(keyId) || !fits(nonceStart)) return undefined;
  const preview = head === 2 ? undefined : bytes.subarray(6, head);
  return { bytes, algorithm, origin, keyId, token: bytes.subarray(idEnd + 2, nonceStart), preview, nonceStart };
}

export function tampered({ part, type }: CodecContext, problem: string): MillraceError {
  return new MillraceError('TAMPERED', `The ${part} of '${type}' ${problem}. Check what else writes to this Redis.`);
}

/** Neither a part nor a type holds a NUL, so the end of the authenticated data can be read in one way only. */
function bindingOf({ part, type }: CodecContext): Buffer {
  return Buffer.from(`\0${part}\0${type}`);
}

function previewStart(preview: Buffer): Buffer {
  const start = Buffer.from([ENVELOPE, WITH_PREVIEW, 0, 0, 0, 0]);
  start.writeUInt32BE(preview.length, 2);
  return start;
}

/** A data key belongs to one codec, and so is only ever used with one algorithm. */
const heads = new WeakMap<DataKey, Buffer>();

function headOf(key: DataKey, algorithm: Algorithm): Buffer {
  let head = heads.get(key);
  if (!head) {
    const { origin, keyId, token } = key;
    const start = [VERSION, ALGORITHMS.indexOf(algorithm), ORIGINS.indexOf(origin), keyId.length];
    head = Buffer.from([...start, ...Buffer.from(keyId), token.length >> 8, token.length & 0xff, ...token]);
    heads.set(key, head);
  }
  return head;
}

/** Drawn 256 at a time, because one draw costs as much as encrypting a small payload. */
const nonces = Buffer.alloc(NONCE_BYTES * 256);
let noncesUsed = nonces.length;

/** Valid until the next call. */
function nextNonce(): Buffer {
  if (noncesUsed === nonces.length) {
    randomFillSync(nonces);
    noncesUsed = 0;
  }
  noncesUsed += NONCE_BYTES;
  return nonces.subarray(noncesUsed - NONCE_BYTES, noncesUsed);
}
