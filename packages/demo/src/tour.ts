import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, Inspector } from 'millrace/client';
import { say, showProgress } from './screen.js';
import { checkLoad, compressFile, hashFile } from './tasks.js';
import type { Workers } from './workers.js';

export interface Stage {
  client: Client;
  inspector: Inspector;
  workers: Workers;
  files: string[];
  /** An empty folder of the demo's own. */
  scratch: string;
  signal: AbortSignal;
}

/** Enqueues the files, and resolves when all that follows from them is done. */
export async function takeTour({ client, inspector, workers, files, scratch, signal }: Stage): Promise<void> {
  // Two failures that are real: one file appears only after its first attempt, and the other never does.
  const [late, missing] = [join(scratch, 'late.txt'), join(scratch, 'missing.txt')];
  let done = 0;
  workers.on('completed', ({ type }) => type === compressFile.type && showProgress(++done, files.length + 1));
  workers.on('dead', ({ type, text }, worker) => say(`Worker ${worker}: ${type} is a dead letter ${text}`));
  workers.on('retry', ({ type, text }, worker) => {
    say(`Worker ${worker}: ${type} will be retried ${text}`);
    if (text?.includes(late)) writeFileSync(late, 'Better late than never.\n');
  });

  await client.schedules.upsert('load', { every: '1s', task: checkLoad.with(undefined) });
  await client.enqueueMany([
    hashFile.with({ path: late }, { maxRetries: 5 }),
    ...[missing, ...files].map((path) => hashFile.with({ path })),
  ]);
  while (!(await isDone(inspector))) await sleep(100, undefined, { signal });
  workers.removeAllListeners('completed').removeAllListeners('retry').removeAllListeners('dead');
}

/** The queues are read in the order in which work moves through them, so that none slips past between two reads. */
async function isDone(inspector: Inspector): Promise<boolean> {
  for (const queue of ['hash', 'compress', 'reports']) {
    const { pending, active, retry, aggregating } = await inspector.stats(queue);
    if (pending + active + retry + aggregating > 0) return false;
  }
  return (await inspector.count('reports', 'completed', { type: checkLoad.type })) > 0;
}
