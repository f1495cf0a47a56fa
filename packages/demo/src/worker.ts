// One worker process. It tells its parent what happens, so that one terminal shows it all.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { loadavg } from 'node:os';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { Server } from 'millrace/server';
import { checkLoad, compressFile, hashFile, noteSizes, QUEUES, report } from './tasks.js';

export interface News {
  event: 'started' | 'completed' | 'retry' | 'dead' | 'error';
  type?: string;
  text?: string;
}

const tell = (news: News): unknown => process.connected && process.send?.(news);
const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

const server = new Server({ prefix: process.argv[2], concurrency: 8, queues: QUEUES, logger: false });

server.handle(hashFile, async ({ path }, ctx) => {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash, { signal: ctx.signal });
  // Under an id of its own, so that a second run of this task adds no second follow-up.
  await ctx.enqueue(compressFile, { path }, { id: ctx.id });
  return hash.digest('hex');
});

server.handle(compressFile, async ({ path }, ctx) => {
  const file = createReadStream(path);
  let compressed = 0;
  await pipeline(file, createGzip(), async (chunks) => {
    for await (const chunk of chunks) {
      compressed += chunk.length;
      void ctx.progress({ bytesRead: file.bytesRead });
    }
  });
  ctx.log(`${file.bytesRead} bytes became ${compressed}`);
  await ctx.enqueue(noteSizes, { path, bytes: file.bytesRead, compressed }, { id: ctx.id });
  return { bytes: file.bytesRead, compressed };
});

server.aggregate(noteSizes, { gracePeriod: '1s', maxDelay: '10s', maxSize: 1000 }, (notes, extension) => {
  const sum = (field: 'bytes' | 'compressed'): number => notes.reduce((total, note) => total + note[field], 0);
  return report.with({ extension, files: notes.length, bytes: sum('bytes'), compressed: sum('compressed') });
});
server.handle(report, (batch) => batch);
server.handle(checkLoad, () => loadavg()[0] ?? 0);

server.on('started', () => tell({ event: 'started' }));
server.on('completed', ({ type }) => tell({ event: 'completed', type }));
server.on('retry', ({ type, error, delay }) =>
  tell({ event: 'retry', type, text: `in ${delay} ms: ${messageOf(error)}` }),
);
server.on('dead', ({ type, error, attempt }) =>
  tell({ event: 'dead', type, text: `after ${attempt} attempts: ${messageOf(error)}` }),
);
server.on('error', ({ source, error }) => tell({ event: 'error', type: source, text: messageOf(error) }));

process.once('disconnect', () => server.stop());
await server.run();
if (process.connected) process.disconnect();
