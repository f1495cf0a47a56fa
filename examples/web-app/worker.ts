import { Server } from 'millrace/server';
import { countWords } from './tasks.js';

const server = new Server({ queues: ['reports'] });

server.handle(countWords, async ({ text }) => {
  const counts = new Map<string, number>();
  for (const word of text.toLowerCase().match(/\p{L}+/gu) ?? []) counts.set(word, (counts.get(word) ?? 0) + 1);
  return Object.fromEntries(counts);
});

await server.run();
