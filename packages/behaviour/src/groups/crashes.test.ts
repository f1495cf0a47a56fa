import { type Script, spawnScript, until } from '@millrace/fixture';
import { expect, it } from 'vitest';
import { range, setUp } from '../harness.js';
import { itemsOf, noteBatches, notes } from './notes.js';

it('puts each member in one batch, in order, while three server processes are frozen and killed', async () => {
  const { client, newServer, prefix, taskKeys } = setUp();
  const script = new URL('./aggregator.child.ts', import.meta.url);
  const children = range(3).map(() => spawnScript<string>(script, { args: [prefix] }));
  const [frozen, killed, survivor] = children as [Script<string>, Script<string>, Script<string>];
  const server = newServer({ queues: ['digests'], concurrency: 1 });
  const batches = noteBatches(server);
  await Promise.all([server.start(), ...children.map((child) => child.next((message) => message === 'started'))]);

  let count = 0;
  const addMembers = () => {
    const items = range(20).map(() => count++);
    return client.enqueueMany(notes(items, (item) => `g${item % 4}`));
  };
  const allBatched = () => until(() => new Set(itemsOf(batches)).size === count, { timeout: 40_000 });
  const catchAtWork = async (child: Script<string>) => {
    child.send('stall');
    await until(async () => child.messages.includes('stalled') || !(await addMembers()), { timeout: 40_000 });
  };

  await catchAtWork(frozen);
  frozen.freeze();
  await catchAtWork(killed);
  await killed.kill();
  await allBatched();
  frozen.thaw();
  await addMembers();
  await survivor.kill();
  await addMembers();
  await allBatched();

  await expect.poll(taskKeys).toEqual([]);
  expect(itemsOf(batches)).toEqual(range(count));
  for (const index of range(4)) {
    const items = batches.filter(({ group }) => group === `g${index}`).flatMap((batch) => batch.items);
    expect(items).toEqual(range(count).filter((item) => item % 4 === index));
  }
}, 120_000);
