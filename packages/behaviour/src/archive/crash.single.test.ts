import { spawnScript, until } from '@millrace/fixture';
import { expect, it } from 'vitest';
import { range } from '../harness.js';
import { doomed, setUpArchive } from './setup.js';

it.each(['before', 'after'])('loses and repeats nothing when the archiver is killed %s its write', async (moment) => {
  const { client, newArchiver, inspector, prefix, folder, archivedIds, archiveAll } = await setUpArchive();
  const handles = await client.enqueueMany(range(20).map((number) => doomed.with(number)));
  const worker = newArchiver(false);
  await worker.start();
  await until(async () => (await inspector.stats('default')).dead === 20);
  await worker.stop();

  await spawnScript(new URL('./crash.child.ts', import.meta.url), { args: [prefix, folder, moment] }).exited;
  expect((await inspector.stats('default')).dead).toBe(20);
  expect(await archivedIds()).toHaveLength(moment === 'after' ? 20 : 0);

  await archiveAll([]);
  expect(await archivedIds()).toEqual(handles.map(({ id }) => id).sort());
});
