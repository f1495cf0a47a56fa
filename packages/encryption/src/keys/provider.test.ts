import { until } from '@millrace/fixture';
import { expect, it, vi } from 'vitest';
import { drive } from '../codec.fixture.js';
import { encryption, generateKey, type KeyEvent, keyRing } from '../index.js';

function fakeKms() {
  const vault: Buffer[] = [];
  return {
    current: 'arn:kms/tasks',
    wrap: vi.fn(async (dataKey: Buffer) => Buffer.from(String(vault.push(dataKey) - 1))),
    unwrap: vi.fn(async (wrapped: Buffer) => vault[Number(wrapped.toString())] as Buffer),
  };
}

it('asks once for any number of values, and then needs no await', async () => {
  const keys = fakeKms();
  const events: KeyEvent[] = [];
  const onKeyUse = (event: KeyEvent) => event.type ?? events.push(event);
  const [writer, reader] = [drive(encryption({ keys, onKeyUse })), drive(encryption({ keys, onKeyUse }))];
  const numbers = Array.from({ length: 50 }, (_, index) => index);
  const written = await Promise.all(numbers.map((number) => writer.write(number)));
  expect(await Promise.all(written.map((bytes) => reader.read(bytes)))).toEqual(numbers);
  expect(events).toEqual(['wrap', 'unwrap'].map((operation) => ({ operation, keyId: keys.current })));
  expect([keys.wrap.mock.calls.length, keys.unwrap.mock.calls.length]).toEqual([1, 1]);
  expect(reader.serializer.read(writer.serializer.write(7, 'a', 'step') as Buffer, 'a', 'step')).toBe(7);
});

it('makes a new data key when the current id changes, and forgets keys after their lifetime', async () => {
  const keys = fakeKms();
  const { write, read, serializer } = drive(encryption({ keys, dataKeyLifetime: 20 }));
  const first = await write(1);
  keys.current = 'arn:kms/next';
  expect(serializer.keyOf(await write(2))).toBe('arn:kms/next');
  await until(async () => (await read(first)) === 1 && keys.unwrap.mock.calls.length > 0);
  expect(keys.unwrap).toHaveBeenCalledWith(Buffer.from('0'), 'arn:kms/tasks');
  await until(async () => (await write(3)) && keys.wrap.mock.calls.length > 2);
});

it.each([
  ['fails', () => Promise.reject(new Error('throttled')), /throttled/],
  ['hangs', () => new Promise<Buffer>(() => {}), /No answer within 20 ms/],
  ['answers with rubbish', async () => Buffer.from('short'), /must return 32 bytes/],
])('reports a missing key while the provider %s, and recovers', async (_, unwrap, message) => {
  const keys = fakeKms();
  const bytes = await drive(encryption({ keys })).write('hi');
  const { read } = drive(encryption({ keys, providerTimeout: 20 }));
  keys.unwrap.mockImplementationOnce(unwrap);
  await expect(read(bytes)).rejects.toMatchObject({ code: 'MISSING_KEY', message: expect.stringMatching(message) });
  expect(await until(() => read(bytes))).toBe('hi');
});

it('refuses a provider that does not wrap', async () => {
  const { write } = drive(encryption({ keys: { current: 'none', wrap: (key) => key, unwrap: (key) => key } }));
  await expect(write('hi')).rejects.toThrow('must encrypt the data key');
});

it('takes over from a ring', async () => {
  const [provider, ring] = [fakeKms(), keyRing([['k1', generateKey()]])];
  const [before, both, after] = [
    drive(encryption({ keys: ring })),
    drive(encryption({ keys: [provider, ring] })),
    drive(encryption({ keys: provider })),
  ];
  const old = await before.write('hi');
  await expect(after.read(old)).rejects.toMatchObject({ code: 'MISSING_KEY' });
  expect(await after.read((await both.serializer.recode(old, 'pay', 'payload')) as Buffer)).toBe('hi');
  expect(both.serializer.fingerprint(1)).toBe(before.serializer.fingerprint(1));
});

it('needs a fingerprint key for fingerprints, and loads it once', async () => {
  const keys = fakeKms();
  expect(() => drive(encryption({ keys })).serializer.fingerprint(1)).toThrow("need the 'fingerprintKey' option");
  const key = generateKey();
  const load = vi.fn(async () => key).mockRejectedValueOnce(new Error('sealed'));
  const { serializer } = drive(encryption({ keys, fingerprintKey: load }));
  await expect(serializer.fingerprint(1)).rejects.toMatchObject({ code: 'MISSING_KEY' });
  const expected = drive(encryption({ keys, fingerprintKey: key })).serializer.fingerprint(1);
  expect([await serializer.fingerprint(1), serializer.fingerprint(1)]).toEqual([expected, expected]);
  expect(load).toHaveBeenCalledTimes(2);
});
