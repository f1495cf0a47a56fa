import type { Codec, CodecContext } from '@millrace/core';
import { Serializer } from '@millrace/core/internal';

/** A codec as the core calls it, with every failure as a rejection. */
export function drive(codec: Codec | undefined, maxBytes: number = 16 * 1024 * 1024) {
  const serializer = new Serializer(codec, maxBytes);
  return {
    serializer,
    write: async (value: unknown, type = 'pay', part: CodecContext['part'] = 'payload') =>
      serializer.write(value, type, part),
    read: async (bytes: Buffer, type = 'pay', part: CodecContext['part'] = 'payload') =>
      serializer.read(bytes, type, part),
  };
}
