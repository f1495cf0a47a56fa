import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chain, parallel } from 'millrace/client';
import { serveDashboard } from 'millrace/dashboard';
import { say } from './screen.js';
import { checkLoad, hashFile } from './tasks.js';
import type { Stage } from './tour.js';

const PAUSE = 500;

/** Serves the dashboard and keeps a trickle of work going, until the signal aborts. */
export async function serve({ client, inspector, files, scratch, signal }: Stage, port: number): Promise<void> {
  const dashboard = await serveDashboard({ inspector, port });
  say();
  say(`The dashboard is at ${dashboard.url}. Press Ctrl-C to stop.`);
  const paths = files.length > 0 ? files : [join(scratch, 'late.txt')];
  const anyFile = () => hashFile.with({ path: paths[Math.floor(Math.random() * paths.length)] as string });
  try {
    for (let round = 0; !signal.aborted; round++) {
      await client.enqueueMany(Array.from({ length: Math.round(8 + 6 * Math.sin(round / 20)) }, anyFile));
      if (round % 20 === 0) {
        await client.enqueue(hashFile, { path: join(scratch, `missing-${round}.txt`) }, { backoff: '20s' });
        const steps = chain(parallel(anyFile(), anyFile(), anyFile()), checkLoad.with(undefined));
        await client.submit(steps, { name: 'Three files', retention: '10m' });
      }
      await sleep(PAUSE, undefined, { signal }).catch(() => {});
    }
  } finally {
    await dashboard.close();
  }
}
