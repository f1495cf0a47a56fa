import { setTimeout as sleep } from 'node:timers/promises';
import { Server } from 'millrace/server';
import type { Report } from './workers.js';

const server = new Server({ ...JSON.parse(process.argv[2] as string), logger: false });
const report = (event: Report['event'], id = ''): Promise<unknown> =>
  new Promise((sent) => process.send?.({ event, id } satisfies Report, sent));
const block = (duration: number): unknown => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, duration);
const released = new Promise((resolve) => process.on('message', (order) => order === 'release' && resolve(order)));

server.use(async (ctx, next) => report('start', ctx.id).then(next));
server.handle('hold', () => released.then(() => 'from the child'));
server.handle('block', async (duration: number) => void block(duration));
server.handle('poison', async () => process.kill(process.pid, 'SIGKILL') && block(Infinity));
server.handle('nap', async (duration: number) => sleep(duration));
server.on('completed', ({ id }) => report('completed', id));
server.on('leaseLost', ({ id }) => report('leaseLost', id));
process.on('message', (order) => order === 'stop' && server.stop().then(() => process.disconnect()));

await server.start();
await report('ready');
