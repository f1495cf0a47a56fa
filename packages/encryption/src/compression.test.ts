import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { drive } from './codec.fixture.js';
import { compression, encryption, generateKey, keyRing } from './index.js';

const text = (size: number) => 'all work and no play '.repeat(size / 21);

describe.each(['deflate', 'brotli'] as const)('%s', (algorithm) => {
  const { write } = drive(compression({ algorithm }));
  const { read } = drive(compression());

  describe.each([5000, 500_000])('of %d bytes', (size) => {
    it('shrinks, and comes back', async () => {
      const bytes = await write(text(size));
      expect(bytes.length).toBeLessThan(size / 10);
      expect(await read(bytes)).toBe(text(size));
    });

    it('is refused above the cap, by writer and reader', async () => {
      const capped = drive(compression({ maxBytes: 2000 }));
      const tooLarge = { code: 'PAYLOAD_TOO_LARGE' };
      await expect(capped.write(text(size))).rejects.toMatchObject(tooLarge);
      await expect(capped.read(await write(text(size)))).rejects.toMatchObject(tooLarge);
      await expect(drive(compression(), 2000).read(await write(text(size)))).rejects.toMatchObject(tooLarge);
    });

    it('is refused if it is cut, or its stated size is wrong', async () => {
      const bytes = await write(text(size));
      await expect(read(bytes.subarray(0, -6))).rejects.toMatchObject({ code: 'CORRUPT_RECORD' });
      for (const stated of [0, size / 2, size * 2]) {
        bytes.writeUInt32BE(stated, 3);
        await expect(read(bytes)).rejects.toMatchObject({ code: 'CORRUPT_RECORD' });
      }
    });
  });
});

it('leaves small and incompressible values readable without a codec', async () => {
  for (const value of [text(500), randomBytes(5000)]) {
    expect(await drive(undefined).read(await drive(compression()).write(value))).toEqual(value);
  }
});

it('compresses before it encrypts, and any holder of the key reads that', async () => {
  const keys = keyRing([['k1', generateKey()]]);
  const bytes = await drive(encryption({ keys, compress: true })).write(text(50_000));
  expect(bytes.length).toBeLessThan(1000);
  expect(await drive(encryption({ keys })).read(bytes)).toBe(text(50_000));
  await expect(drive(compression()).read(bytes)).rejects.toMatchObject({ code: 'MISSING_KEY' });
});
