import { defineTask } from 'millrace/client';
import { z } from 'zod';

export const square = defineTask('square', {
  schema: z.object({ n: z.number() }),
  result: z.number(),
  key: ({ n }) => `key-${n}`,
  retention: '1m',
});

export const tally = defineTask<number>('tally', {
  delay: '1h',
  unique: { ttl: '1h', key: 'one', onConflict: (waiting, incoming) => waiting + incoming },
});
