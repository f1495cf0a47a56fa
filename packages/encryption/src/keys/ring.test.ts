import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { temporaryFolder } from '@millrace/fixture';
import { afterEach, expect, it, vi } from 'vitest';
import { drive } from '../codec.fixture.js';
import { encryption, generateKey, keyRing, keysFromEnv, keysFromFile } from '../index.js';

const [one, two] = [generateKey(), generateKey()];

afterEach(() => vi.unstubAllEnvs());

it('takes a key as base64, base64url, hex or bytes', async () => {
  const key = Buffer.from(one, 'base64');
  const bytes = await drive(encryption({ keys: keyRing(`a:${one}`) })).write('hi');
  for (const form of [key.toString('base64url'), key.toString('hex'), new Uint8Array(key)]) {
    expect(await drive(encryption({ keys: keyRing([['a', form]]) })).read(bytes)).toBe('hi');
  }
});

it('reads the environment', () => {
  vi.stubEnv('MILLRACE_KEYS', `2:${two}, 1:${one},fingerprint:${one}\n`);
  expect(keysFromEnv()).toEqual({ current: '2', ids: ['2', '1'] });
  expect(() => keysFromEnv('NO_SUCH_KEYS')).toThrow('NO_SUCH_KEYS is not set');
});

it.each(['utf8', 'utf16le'] as const)('reads a %s file with a byte-order mark, CRLF and comments', async (encoding) => {
  const path = join((await temporaryFolder()).path, 'keys');
  expect(() => keysFromFile(path)).toThrow('cannot be read (ENOENT)');
  writeFileSync(path, `\uFEFF# newest first, always\r\nnew: ${two}\r\n\r\nold:${one} # until May\r\n`, encoding);
  expect(keysFromFile(path)).toEqual({ current: 'new', ids: ['new', 'old'] });
});

it.each([
  ['', /no key to encrypt with/],
  [`fingerprint:${one}`, /no key to encrypt with/],
  [one, /entry 1 must be an id/],
  [`${one}:k1`, /entry 1 must be an id/],
  [`k1:${one.slice(0, 30)}`, /'k1' must be 32 random bytes/],
  ['k1:correct horse battery staple', /'k1' must be 32 random bytes/],
  [`k1:${one},k1:${two}`, /two keys with the id 'k1'/],
  [{ k1: one }, /must be text such as/],
])('refuses ring %# without showing a key', async (text, message) => {
  const error = await Promise.resolve(text as string)
    .then(keyRing)
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringMatching(message) });
  expect(inspect(error, { showHidden: true })).not.toContain(one.slice(0, 20));
});
