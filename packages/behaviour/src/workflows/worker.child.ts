import { sharedRedis } from '@millrace/fixture';
import { Server } from 'millrace/server';

// Takes up to five steps and never ends them.
const server = new Server({
  redis: sharedRedis(),
  prefix: process.argv[2] as string,
  timeout: 20_000,
  queues: { default: 1, away: 1 },
  concurrency: 5,
  lease: '1s',
  logger: false,
});
let calls = 0;
server.handle('echo', async (word) => {
  if (++calls <= 40) return word;
  process.send?.('stuck');
  return new Promise(() => {});
});
await server.start();
