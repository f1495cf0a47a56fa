import { setTimeout as sleep } from 'node:timers/promises';
import { sharedRedis } from '@millrace/fixture';
import { Server } from 'millrace/server';
import { digest, note } from './notes.js';

// The batches go to a queue that it does not serve: a killed handler would run again, and look like a second batch.
const server = new Server({ redis: sharedRedis(), prefix: process.argv[2], logger: false });
let stall = false;
process.on('message', () => {
  stall = true;
  process.send?.('armed');
});
server.aggregate(note, { gracePeriod: 30, maxSize: 7, timeout: 500, backoff: 10 }, async (items, group) => {
  if (stall) {
    stall = false;
    process.send?.('stalled');
    await sleep(400);
  }
  return digest.with({ group, items }, { queue: 'digests' });
});
await server.start();
process.send?.('started');
