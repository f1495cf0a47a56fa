import { createHmac, randomBytes } from 'node:crypto';
import { MillraceError } from '@millrace/core';

/** 32 random bytes, or the same in base64 or hex. */
export type Secret = Uint8Array | string;

export const KEY_BYTES = 32;

const KEY_ID = /^[\x21-\x7e]{1,255}$/;

/**
 * A new random key, in base64.
 *
 * @example
 * console.log(`MILLRACE_KEYS=2030-01:${generateKey()}`);
 */
export function generateKey(): string {
  return randomBytes(KEY_BYTES).toString('base64');
}

/** Unlike other refusals, this one never shows the value: a mistyped key is still most of a key. */
export function badKeys(where: string, problem: string, cause?: unknown): MillraceError {
  return new MillraceError('INVALID_OPTION', `${where} ${problem}.`, { cause });
}

export function parseSecret(where: string, secret: unknown): Buffer {
  if (ArrayBuffer.isView(secret) && secret.byteLength === KEY_BYTES) {
    return Buffer.from(new Uint8Array(secret.buffer, secret.byteOffset, KEY_BYTES));
  }
  const text = typeof secret === 'string' ? secret.trim() : '';
  if (/^[\da-f]{64}$/i.test(text)) return Buffer.from(text, 'hex');
  if (/^[\w+/-]{43}=?$/.test(text)) return Buffer.from(text, 'base64');
  throw badKeys(
    where,
    "must be 32 random bytes, in base64 or hex if it is text. Make one with 'openssl rand -base64 32'",
  );
}

export function isKeyId(id: unknown): id is string {
  return typeof id === 'string' && KEY_ID.test(id);
}

/** A key for one purpose, which says nothing about `key` or about the keys for other purposes. */
export function derive(key: Buffer, purpose: string, salt: Buffer = Buffer.alloc(0)): Buffer {
  return createHmac('sha256', key).update(`millrace ${purpose}\0`).update(salt).digest();
}
