import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server } from 'millrace/server';

const [options = '', diary = ''] = process.argv.slice(2);
const server = new Server({ ...JSON.parse(options), logger: false });

// Appends to one file put the events of all processes in one order.
server.handle('*', async (number: number, { type, key, queue, attempt }) => {
  const note = (event: string): void => {
    appendFileSync(diary, `${JSON.stringify({ event, pid: process.pid, at: Date.now(), queue, type, key, number })}\n`);
  };
  note('start');
  await sleep(20 + (number % 3) * 10);
  const fails = attempt === 1 && number % 7 === 0;
  note(fails ? 'fail' : 'end');
  if (fails) throw new Error('Once more');
});
await server.start();
