import { createDecipheriv, createHmac } from 'node:crypto';
import { inspect } from 'node:util';
import { describe, expect, it, vi } from 'vitest';
import { drive } from './codec.fixture.js';
import { type EncryptionOptions, encryption, generateKey, type KeyEvent, keyRing } from './index.js';

const [one, two] = [generateKey(), generateKey()];
const ring = keyRing(`k1:${one}`);
const using = (options: Partial<EncryptionOptions> = {}) => drive(encryption({ keys: ring, ...options }));
const order = { card: { number: '4242-secret', brand: 'visa' }, at: new Date(5), total: 10n, tags: new Set(['a']) };

describe.each(['aes-256-gcm', 'chacha20-poly1305'] as const)('%s', (algorithm) => {
  it.each([order, undefined, null, '', 0, Buffer.from([0xc1]), 'é'.repeat(200_000)])(
    'brings back value %#',
    async (value) => {
      expect(await using().read(await using({ algorithm }).write(value))).toEqual(value);
    },
  );

  it('never writes the same bytes twice, and needs no await', () => {
    const { serializer } = using({ algorithm });
    const written = Array.from({ length: 1000 }, () => serializer.write('same', 'pay', 'payload') as Buffer);
    expect(new Set(written.map((bytes) => bytes.toString('hex'))).size).toBe(1000);
    expect(serializer.read(written[0] as Buffer, 'pay', 'payload')).toBe('same');
  });

  it('binds a value to its type and part', async () => {
    const { write, read } = using({ algorithm, types: { open: false } });
    const bytes = await write(order);
    await expect(read(bytes, 'refund')).rejects.toMatchObject({ code: 'TAMPERED' });
    await expect(read(bytes, 'open')).rejects.toMatchObject({ code: 'TAMPERED' });
    await expect(read(bytes, 'pay', 'result')).rejects.toMatchObject({ code: 'TAMPERED' });
  });

  it.each([true, { fields: ['card.number'] }])(
    'refuses every changed byte and every cut, with rule %j',
    async (rule) => {
      const { write, read } = using({ algorithm, types: { pay: rule } });
      const bytes = await write(order);
      for (let i = 0; i < bytes.length; i++) {
        const changed = Buffer.from(bytes);
        changed.writeUInt8(bytes.readUInt8(i) ^ 1, i);
        // A changed id or check value names a key that this process does not have.
        await expect(read(changed)).rejects.toMatchObject({
          code: expect.stringMatching(/TAMPERED|MISSING_KEY|NEWER_FORMAT/),
        });
        await expect(read(bytes.subarray(0, i))).rejects.toMatchObject({ code: 'TAMPERED' });
      }
    },
  );
});

it('writes the documented format, which node:crypto alone can open', async () => {
  const bytes = await using().write('hi');
  expect([...bytes.subarray(0, 10)]).toEqual([0xc1, 0x65, 1, 0, 0, 2, 0x6b, 0x31, 0, 16]);
  const key = createHmac('sha256', Buffer.from(one, 'base64')).update('millrace data\0').update(bytes.subarray(10, 26));
  const cipher = createDecipheriv('aes-256-gcm', key.digest(), bytes.subarray(26, 38));
  cipher.setAAD(Buffer.concat([bytes.subarray(0, 26), Buffer.from('\0payload\0pay')])).setAuthTag(bytes.subarray(-16));
  expect(Buffer.concat([cipher.update(bytes.subarray(38, -16)), cipher.final()])).toEqual(
    Buffer.from('\xa2hi', 'latin1'),
  );
});

describe('keys', () => {
  it('reads with an old key and writes with the first', async () => {
    const rotated = using({ keys: keyRing(`k2:${two},k1:${one}`) });
    expect(await rotated.read(await using().write(order))).toEqual(order);
    const error = { code: 'MISSING_KEY', message: expect.stringContaining("'k2' is not in") };
    await expect(using().read(await rotated.write(order))).rejects.toMatchObject(error);
  });

  it('takes the wrong key under the right id for a missing key, not for tampering', async () => {
    const misconfigured = using({ keys: keyRing(`k1:${two}`) });
    await expect(misconfigured.read(await using().write(order))).rejects.toMatchObject({ code: 'MISSING_KEY' });
  });

  it('are not shown when a codec or a ring is printed', () => {
    const printed = inspect([ring, encryption({ keys: ring })], { showHidden: true, depth: 9 }) + JSON.stringify(ring);
    expect(printed).toContain('k1');
    expect(printed).not.toMatch(/Buffer|Uint8Array/);
    expect(printed).not.toContain(one);
  });
});

describe('fields', () => {
  const preview = async (value: unknown, ...fields: string[]) => {
    const { write, read } = using({ types: { pay: { fields } } });
    const before = structuredClone(value);
    const bytes = await write(value);
    expect(value).toEqual(before);
    expect(bytes.includes('secret')).toBe(false);
    expect(await read(bytes)).toEqual(value);
    return drive(undefined).serializer.preview(bytes);
  };
  const hidden = '[encrypted]';

  it('hides only what is named', async () => {
    expect(await preview(order, 'card.number', 'absent.field')).toEqual({
      ...order,
      card: { number: hidden, brand: 'visa' },
    });
  });

  it.each(['people.*.ssn', 'people.ssn'])('reaches every item with %s', async (field) => {
    const people = [{ ssn: 'secret 1', age: 3 }, { age: 4 }, { ssn: undefined }];
    expect(await preview({ people }, field)).toEqual({
      people: [{ ssn: hidden, age: 3 }, { age: 4 }, { ssn: hidden }],
    });
  });

  it('hides all of a value that it cannot look into', async () => {
    expect(await preview({ card: '{"number":"secret"}' }, 'card.number')).toEqual({ card: hidden });
    expect(await preview({ card: new Map([['number', 'secret']]) }, 'card.number')).toEqual({ card: hidden });
    expect(await preview('secret', 'card')).toBeUndefined();
  });

  it('copes with paths inside paths, and with odd keys', async () => {
    await preview(order, 'card.number', 'card', 'card.brand', 'card');
    await preview(JSON.parse('{"__proto__":{"a":"secret"},"b":1}'), '__proto__.a', 'constructor.name', '__proto__');
    expect({}).not.toHaveProperty('a');
  });

  it('encrypts the other values of such a type whole', async () => {
    const bytes = await using({ types: { pay: { fields: ['card'] } } }).write({ receipt: 'secret' }, 'pay', 'result');
    expect(bytes.includes('secret')).toBe(false);
  });
});

describe('plaintext', () => {
  it('goes by exact type, then longest pattern, and encrypts the rest', async () => {
    const { write } = using({ types: { 'log:*': false, 'log:audit:*': true, 'log:audit:ping': false } });
    const isPlain = async (type: string) => (await write('text', type)).includes('text');
    const types = ['log:x', 'log:audit:x', 'log:audit:ping', 'other', 'constructor'];
    expect(await Promise.all(types.map(isPlain))).toEqual([true, false, true, false, false]);
  });

  it('is refused, and not re-encrypted, unless it is accepted', async () => {
    const plain = await drive(undefined).write(order);
    await expect(using().read(plain)).rejects.toMatchObject({
      code: 'TAMPERED',
      message: expect.stringContaining('acceptPlaintext'),
    });
    expect(using().serializer.recode(plain, 'pay', 'payload')).toBeUndefined();
    const lenient = using({ acceptPlaintext: true });
    expect(await lenient.read(plain)).toEqual(order);
    expect(await using().read((await lenient.serializer.recode(plain, 'pay', 'payload')) as Buffer)).toEqual(order);
  });
});

describe('fingerprints', () => {
  const under = (keys: string) => using({ keys: keyRing(keys) }).serializer.fingerprint(order);

  it('depend on a secret', () => {
    expect(new Set([under(`k1:${one}`), under(`k1:${two}`), drive(undefined).serializer.fingerprint(order)]).size).toBe(
      3,
    );
  });

  it('stay the same through every step of a rotation', () => {
    const steps = [`k9:${one}`, `k9:${one},k10:${two}`, `k10:${two},k9:${one}`, `k10:${two},fingerprint:${one}`];
    expect(new Set(steps.map(under)).size).toBe(1);
  });
});

describe('onKeyUse', () => {
  it('hears of each use and each failure', async () => {
    const events: KeyEvent[] = [];
    const { write, read } = using({ onKeyUse: (event) => events.push(event) });
    const bytes = await write(order);
    await read(bytes);
    await read(bytes, 'refund').catch(() => {});
    expect(events).toEqual([
      { operation: 'encrypt', keyId: 'k1', type: 'pay', part: 'payload' },
      { operation: 'decrypt', keyId: 'k1', type: 'pay', part: 'payload' },
      {
        operation: 'decrypt',
        keyId: 'k1',
        type: 'refund',
        part: 'payload',
        error: expect.objectContaining({ code: 'TAMPERED' }),
      },
    ]);
  });

  it('fails no task when it throws', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { write, read } = using({ onKeyUse: () => Promise.reject(new Error('audit is down')) });
    expect(await read(await write(order))).toEqual(order);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('audit is down')]]);
    warn.mockRestore();
  });
});

it.each([
  [{ keys: one }, /keys must come from/],
  [{ keys: [ring, ring] }, /one of each/],
  [{ keys: ring, algoritm: 'x' }, /Did you mean 'algorithm'/],
  [{ keys: ring, algorithm: 'aes-128-cbc' }, /must be one of/],
  [{ keys: ring, types: { pay: ['card'] } }, /must be true, false or/],
  [{ keys: ring, types: { pay: { fields: ['cards[0].number'] } } }, /must name a field/],
  [{ keys: ring, fingerprintKey: one.slice(1) }, /32 random bytes/],
  [one, /takes \{ keys \}/],
])('refuses bad options %# without showing a key', (options, message) => {
  expect(() => encryption(options as never)).toThrow(message);
  expect(() => encryption(options as never)).not.toThrow(one.slice(1, 20));
});
