import { defineTask } from 'millrace/client';
import { z } from 'zod';

export const countWords = defineTask('report:words', {
  schema: z.object({ text: z.string() }),
  result: z.record(z.string(), z.number()),
  queue: 'reports',
  retention: '1h',
});
