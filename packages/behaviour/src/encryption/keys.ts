import { type EncryptionOptions, encryption, generateKey, keyRing } from 'millrace/encryption';

export const SECRETS = { k1: generateKey(), k2: generateKey() };

/** The first key encrypts. */
export function ringWith(ids: (keyof typeof SECRETS)[]) {
  return keyRing(ids.map((id) => [id, SECRETS[id]]));
}

export function codecWith(ids: (keyof typeof SECRETS)[], options: Partial<EncryptionOptions> = {}) {
  return encryption({ keys: ringWith(ids), ...options });
}

const mask = async (bytes: Buffer) => bytes.map((byte) => byte ^ 0x5a);

/** Stands in for a KMS. */
export const masking = { current: 'alias/tasks', wrap: mask, unwrap: mask };
