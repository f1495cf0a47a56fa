// npm start -- [folder] [--serve] [--port N]
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { temporaryFolder } from '@millrace/fixture';
import { Client, Inspector } from 'millrace/client';
import { listFiles } from './files.js';
import { chooseRedis } from './redis.js';
import { say } from './screen.js';
import { serve } from './serve.js';
import { QUEUES } from './tasks.js';
import { showTotals } from './totals.js';
import { takeTour } from './tour.js';
import { Workers } from './workers.js';

const interrupt = new AbortController();
/** Run last to first. */
const cleanups: (() => unknown)[] = [];

async function main(): Promise<void> {
  const options = { serve: { type: 'boolean' }, port: { type: 'string', default: '8320' } } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  // npm runs scripts in the package's root, and keeps where it was called in INIT_CWD.
  const folder = positionals[0] === undefined ? process.cwd() : resolve(process.env.INIT_CWD ?? '.', positionals[0]);
  const files = await listFiles(folder);

  const redis = await chooseRedis();
  say(`Using ${redis.description}.`);
  const connection = { redis: redis.url, prefix: redis.prefix };
  const [client, inspector] = [new Client(connection), new Inspector(connection)];
  cleanups.push(() => Promise.all([client.close(), inspector.close()]));
  await inspector.queues();
  cleanups.unshift(redis.close);

  const [workers, scratch] = [new Workers(2, redis.url, redis.prefix), temporaryFolder()];
  cleanups.push(scratch.remove, () => workers.stop());
  workers.on('trouble', ({ type, text }, worker) => say(`Worker ${worker}: ${type}: ${text}`));
  await workers.started();
  const weights = Object.entries(QUEUES).map(([queue, weight]) => `${queue} (${weight})`);
  say(`Two worker processes serve the queues ${weights.join(', ')}.`);
  say(`Hashing and compressing ${files.length} files in ${folder}, and two that are not there.`);

  const stage = { client, inspector, workers, files, scratch: scratch.path, signal: interrupt.signal };
  await Promise.race([takeTour(stage), workers.crashed]);
  await showTotals(inspector);
  if (values.serve) await Promise.race([serve(stage, Number(values.port)), workers.crashed]);
}

for (const signal of ['SIGINT', 'SIGTERM'] as const) process.once(signal, () => interrupt.abort());
try {
  await main();
} catch (error) {
  if (!interrupt.signal.aborted) console.error(`The demo failed: ${(error as Error).message}`);
  process.exitCode = 1;
}
interrupt.abort();
for (const cleanup of cleanups.reverse()) await cleanup();
