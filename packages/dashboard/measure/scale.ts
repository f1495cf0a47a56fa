// Times the API and the page with a million pending tasks and 100,000 dead ones, on a Redis of its own.
import { loadavg } from 'node:os';
import { Client, defineTask, Inspector } from '@millrace/client';
import { startRedis, stopAll, which } from '@millrace/fixture';
import { chromium } from 'playwright-core';
import { serveDashboard } from '../src/index.js';

const [PENDING, DEAD, BATCH] = [1_000_000, 100_000, 20_000];

async function time(what: string, runs: number, work: () => Promise<unknown>): Promise<void> {
  const times: number[] = [];
  while (times.length < runs) {
    const started = performance.now();
    await work();
    times.push(performance.now() - started);
  }
  console.log(`${what}: ${Math.round(times.sort((a, b) => a - b)[runs >> 1] as number)} ms`);
}

const connection = { redis: (await startRedis()).url, timeout: '2m' };
const [client, inspector] = [new Client(connection), new Inspector(connection)];
const send = defineTask<{ to: string }>('email:send');

async function fill(count: number): Promise<void> {
  for (let done = 0; done < count; done += BATCH) {
    await client.enqueueMany(Array.from({ length: BATCH }, (_, n) => send.with({ to: `u${done + n}@example.com` })));
  }
}

await fill(DEAD);
await inspector.killAll('default', 'pending', { reason: 'No mailbox' });
await fill(PENDING);

const dashboard = await serveDashboard({ ...connection, port: 0 });
for (const path of ['queues', 'queues/default/tasks?state=pending', 'queues/default/tasks?state=pending&order=desc']) {
  await time(`GET /api/${path}`, 9, async () => (await fetch(`${dashboard.url}api/${path}`)).json());
}

const browser = await chromium.launch({ executablePath: which('chromium') });
const page = await browser.newPage();
page.setDefaultTimeout(300_000);
const shown = (text: string): Promise<void> => page.getByText(text).first().waitFor();
const press = (name: string): Promise<void> => page.getByRole('button', { name, exact: true }).click();

async function load(place: string, text: string): Promise<void> {
  await page.goto('about:blank');
  await page.goto(`${dashboard.url}#/${place}`);
  await shown(text);
}

await time('Load the overview', 5, () => load('', '1,000,000'));
await time('Load the pending tasks', 5, () => load('queues/default?state=pending', 'u0@'));
await time('Search them all', 1, () => load(`queues/default?state=pending&search=u${PENDING - 1}@`, '1 matching'));
await time('Load the dead letters', 5, () => load('dead', 'No mailbox'));
await time('Group them all', 1, () =>
  press('Count all').then(() => page.locator('.tally', { hasText: '100K' }).waitFor()),
);
await press('Retry all');
await time('Retry them all', 1, () => press('Retry tasks').then(() => shown('Retried 100,000')));
console.log(`Load average: ${loadavg()[0]}`);

await Promise.all([browser.close(), dashboard.close(), client.close(), inspector.close()]);
await stopAll();
