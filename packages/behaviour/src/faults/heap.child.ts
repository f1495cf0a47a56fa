import { sharedRedis } from '@millrace/fixture';
import { Client, defineTask } from 'millrace/client';
import { NonRetryableError, Server } from 'millrace/server';

const ROUND = 5000;
const connection = { redis: sharedRedis(), prefix: process.argv[2], timeout: 20_000 };
const work = defineTask<number>('work', { backoff: 1 });
const client = new Client(connection);
const server = new Server({ ...connection, concurrency: 200, deadLetters: { maxAge: 1 }, logger: false });
server.handle(work, async (n, { signal, attempt }) => {
  signal.addEventListener('abort', () => {});
  if (n % 101 === 0) throw new NonRetryableError('For good');
  if (n % 13 === 0 && attempt === 1) throw new Error('Once more');
  return n;
});

let onEnd = (): void => {};
server.on('completed', () => onEnd()).on('dead', () => onEnd());

async function runRound(round: number): Promise<void> {
  const ended = new Promise<void>((resolve) => {
    let left = ROUND;
    onEnd = () => --left === 0 && resolve();
  });
  const variants = (n: number) => [
    { key: `k${n}`, ordered: true },
    { unique: { ttl: '1h' } },
    { retention: 1 },
    { delay: 5 },
  ];
  const numbers = Array.from({ length: ROUND }, (_, index) => round * ROUND + index);
  await Promise.all([ended, ...numbers.map((n) => client.enqueue(work, n, variants(n)[n % 10]).then(() => {}))]);
}

async function heapAfter(rounds: number[]): Promise<number> {
  for (const round of rounds) await runRound(round);
  gc?.();
  return process.memoryUsage().heapUsed;
}

await server.start();
const warm = await heapAfter([0, 1, 2]);
process.send?.(((await heapAfter([3, 4, 5, 6, 7, 8, 9, 10])) - warm) / (8 * ROUND));
