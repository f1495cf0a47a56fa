import { readFileSync } from 'node:fs';
import { badKeys, parseSecret, type Secret } from './secret.js';

/** Keys by id. Printing or logging a ring shows only the ids. */
export interface KeyRing {
  /** The id of the key that encrypts. */
  readonly current: string;
  /** The ids of the keys that decrypt. */
  readonly ids: readonly string[];
}

/** The entry of this name encrypts nothing. It keeps the fingerprints of unique tasks the same through rotations. */
const FINGERPRINT = 'fingerprint';

/** Shorter than any key, so that a key in an id's place is refused before a message or Redis can show it. */
const RING_ID = /^[\w.-]{1,32}$/;

const secretsOfRings = new WeakMap<object, RingSecrets>();

export interface RingSecrets {
  byId: ReadonlyMap<string, Buffer>;
  fingerprint: Buffer;
}

export function secretsOf(ring: unknown): RingSecrets | undefined {
  return secretsOfRings.get(ring as object);
}

/**
 * A ring from text, or from pairs of an id and a key. The first key encrypts, and all decrypt. Text has `id:key`
 * entries between commas or line breaks, and may have `#` comments.
 *
 * @example
 * keyRing([['2030-02', newKey], ['2029-08', oldKey]]);
 */
export function keyRing(keys: string | readonly (readonly [id: string, key: Secret])[]): KeyRing {
  if (typeof keys === 'string') return parseRing('The key ring', keys);
  if (Array.isArray(keys) && keys.every(Array.isArray)) return buildRing('The key ring', keys);
  throw badKeys('The key ring', "must be text such as 'id:key,id:key', or a list of [id, key] pairs");
}

/**
 * The ring in an environment variable.
 *
 * @example
 * encryption({ keys: keysFromEnv() }); // MILLRACE_KEYS=2030-02:<base64>,2029-08:<base64>
 */
export function keysFromEnv(name: string = 'MILLRACE_KEYS'): KeyRing {
  const text = process.env[name];
  if (text !== undefined) return parseRing(name, text);
  throw badKeys(
    /^\w{1,42}$/.test(name) ? name : 'The variable',
    "is not set. Set it to 'id:key', with a key in base64",
  );
}

/**
 * The ring in a file, such as a mounted secret. It is read once, now.
 *
 * @example
 * encryption({ keys: keysFromFile('/run/secrets/millrace-keys') });
 */
export function keysFromFile(path: string | URL): KeyRing {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw badKeys(`The key file ${path}`, `cannot be read (${(cause as NodeJS.ErrnoException).code})`, cause);
  }
  // PowerShell's `>` writes UTF-16.
  return parseRing(`The key file ${path}`, bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8'));
}

function parseRing(where: string, text: string): KeyRing {
  const entries = text
    .replace(/#.*/g, '')
    .split(/[,\r\n]/)
    .map((entry) => entry.trim())
    .filter(Boolean)
    .map((entry) => /^([^:]*?)\s*:(.*)$/.exec(entry)?.slice(1) ?? []);
  return buildRing(where, entries);
}

function buildRing(where: string, entries: readonly (readonly unknown[])[]): KeyRing {
  const byId = new Map<string, Buffer>();
  for (const [index, [id, secret]] of entries.entries()) {
    if (typeof id !== 'string' || !RING_ID.test(id)) {
      throw badKeys(`${where}: entry ${index + 1}`, "must be an id of 1 to 32 letters, digits or '_.-', then its key");
    }
    if (byId.has(id)) throw badKeys(where, `has two keys with the id '${id}'`);
    byId.set(id, parseSecret(`${where}: the key '${id}'`, secret));
  }
  const pinned = byId.get(FINGERPRINT);
  byId.delete(FINGERPRINT);
  const ids = [...byId.keys()];
  if (ids[0] === undefined) throw badKeys(where, "has no key to encrypt with. Add one as 'id:key'");

  // With dates or numbers for ids this is the oldest key, wherever a rotation has put it in the ring.
  const oldest = ids.reduce((a, b) => (padNumbers(a) <= padNumbers(b) ? a : b));
  const ring: KeyRing = Object.freeze({ current: ids[0], ids: Object.freeze(ids) });
  secretsOfRings.set(ring, { byId, fingerprint: pinned ?? (byId.get(oldest) as Buffer) });
  return ring;
}

/** Sorts `k9` before `k10`, in every locale. */
function padNumbers(id: string): string {
  return `${id.replace(/\d+/g, (digits) => digits.padStart(32, '0'))} ${id}`;
}
