import { randomBytes } from 'node:crypto';
import { MillraceError } from '@millrace/core';
import { type MaybeAsync, toErrorInfo } from '@millrace/core/internal';
import { type KeyRing, type RingSecrets, secretsOf } from './ring.js';
import { badKeys, derive, isKeyId, KEY_BYTES } from './secret.js';

/**
 * Guards data keys with a key that never leaves it. This is where a KMS plugs in.
 *
 * @example
 * const provider: KeyProvider = {
 *   current: 'alias/tasks',
 *   wrap: (dataKey, keyId) => kms.encrypt(keyId, dataKey),
 *   unwrap: (wrapped, keyId) => kms.decrypt(keyId, wrapped),
 * };
 */
export interface KeyProvider {
  /** The id of the key that wraps new data keys: up to 255 visible ASCII characters. It is read at every use. */
  readonly current: string;
  wrap(dataKey: Buffer, keyId: string): Uint8Array | Promise<Uint8Array>;
  /** `keyId` comes from Redis. Refuse an id that is not one of yours. */
  unwrap(wrapped: Buffer, keyId: string): Uint8Array | Promise<Uint8Array>;
}

/** How a stored value names its data key. */
export interface KeyReference {
  readonly origin: 'ring' | 'provider';
  readonly keyId: string;
  /** What its source needs to get the data key back. */
  readonly token: Buffer;
}

export interface DataKey extends KeyReference {
  readonly secret: Buffer;
}

/** Rings and providers in one shape. Values are never encrypted with a source's own key, only with data keys. */
export interface KeySource {
  readonly origin: KeyReference['origin'];
  currentId(): string;
  create(keyId: string): MaybeAsync<DataKey>;
  /** Throws `MISSING_KEY`. */
  recover(reference: KeyReference): MaybeAsync<Buffer>;
}

const SALT_BYTES = 12;
const CHECK_BYTES = 4;
const MAX_WRAPPED_BYTES = 8192;

export function toSource(keys: KeyRing | KeyProvider, timeout: number): KeySource {
  const secrets = secretsOf(keys);
  if (secrets) return ringSource(keys as KeyRing, secrets);
  const provider = keys as KeyProvider | undefined;
  if (typeof provider?.wrap === 'function' && typeof provider.unwrap === 'function') {
    const source = providerSource(provider, timeout);
    source.currentId();
    return source;
  }
  throw badKeys('keys', 'must come from keysFromEnv(), keysFromFile() or keyRing(), or have wrap() and unwrap()');
}

export function missingKey(keyId: string, why: string, cause?: unknown): MillraceError {
  return new MillraceError('MISSING_KEY', `The encryption key '${keyId}' ${why}`, { value: keyId, cause });
}

/**
 * A data key is derived from the ring's key and a salt. The token also holds a few bytes that identify the ring's key,
 * so that a worker with the wrong key under the right id retries its tasks, and does not kill them all as tampered.
 */
function ringSource(ring: KeyRing, { byId }: RingSecrets): KeySource {
  const checks = new Map([...byId].map(([id, key]) => [id, derive(key, 'check').subarray(0, CHECK_BYTES)]));
  const recover = ({ keyId, token }: KeyReference): Buffer => {
    const key = byId.get(keyId);
    if (!key) throw missingKey(keyId, `is not in this process's key ring, which has: ${ring.ids.join(', ')}. Add it.`);
    if (!checks.get(keyId)?.equals(token.subarray(0, CHECK_BYTES))) {
      throw missingKey(keyId, 'is not the same here as in the process that encrypted the value. Compare their keys.');
    }
    return derive(key, 'data', token);
  };
  return {
    origin: 'ring',
    currentId: () => ring.current,
    create(keyId) {
      const token = Buffer.concat([checks.get(keyId) as Buffer, randomBytes(SALT_BYTES)]);
      const reference = { origin: 'ring', keyId, token } as const;
      return { ...reference, secret: recover(reference) };
    },
    recover,
  };
}

function providerSource(provider: KeyProvider, timeout: number): KeySource {
  const ask = async (method: 'wrap' | 'unwrap', bytes: Buffer, keyId: string): Promise<Buffer> => {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`No answer within ${timeout} ms`)), timeout);
    });
    try {
      // A copy each way: a careful provider wipes what it has handled.
      const answer = await Promise.race([provider[method](Buffer.from(bytes), keyId), late]);
      const [min, max] = method === 'wrap' ? [1, MAX_WRAPPED_BYTES] : [KEY_BYTES, KEY_BYTES];
      if (ArrayBuffer.isView(answer) && answer.length >= min && answer.length <= max) return Buffer.from(answer);
      throw new Error(`It must return ${min === max ? min : `${min} to ${max}`} bytes`);
    } catch (cause) {
      throw missingKey(
        keyId,
        `is not available. The provider's ${method}() failed: ${toErrorInfo(cause).message}`,
        cause,
      );
    } finally {
      clearTimeout(timer);
    }
  };
  return {
    origin: 'provider',
    currentId() {
      const { current } = provider;
      if (isKeyId(current)) return current;
      throw badKeys("The key provider's 'current'", 'must be an id of 1 to 255 visible ASCII characters');
    },
    async create(keyId) {
      const secret = randomBytes(KEY_BYTES);
      const token = await ask('wrap', secret, keyId);
      if (token.includes(secret))
        throw badKeys("The key provider's wrap()", 'must encrypt the data key, not return it');
      return { origin: 'provider', keyId, token, secret };
    },
    recover: ({ token, keyId }) => ask('unwrap', token, keyId),
  };
}
