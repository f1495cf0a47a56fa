export type { KeyEvent } from './audit.js';
export { type CompressionOptions, compression } from './compression.js';
export { type EncryptionOptions, encryption } from './encryption.js';
export { type KeyRing, keyRing, keysFromEnv, keysFromFile } from './keys/ring.js';
export { generateKey } from './keys/secret.js';
export type { KeyProvider } from './keys/sources.js';
