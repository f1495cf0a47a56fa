import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, until } from '@millrace/fixture';
import { type ArchiveSink, readArchiveFile } from 'millrace/client';
import { Server } from 'millrace/server';
import { expect, it } from 'vitest';
import { gate, range, record } from '../harness.js';
import { doomed, echo, memoryStore, setUpArchive } from './setup.js';

it('moves each finished state out of Redis, with all that was known of the task', async () => {
  const { client, newArchiver, archive, emptied } = await setUpArchive();
  const payload = { at: new Date(7), bytes: Buffer.from([0, 10, 255]), text: 'zwölf\n' };
  const done = await client.enqueue('report', payload, { retention: 1, metadata: { tenant: 'acme' } });
  const dead = await client.enqueue(doomed, 2);
  const cancelled = await client.enqueue(echo, 3, { delay: '1h' });
  await cancelled.cancel('Not needed');
  await newArchiver()
    .handle('report', async (_, ctx) => {
      await ctx.progress(0.5);
      return 10n;
    })
    .start();
  await emptied();

  expect(await archive.get('default', done.id)).toMatchObject({
    ...{ state: 'completed', type: 'report', payload, result: 10n, progress: 0.5, metadata: { tenant: 'acme' } },
    attempts: [{ outcome: 'completed' }],
    finishedAt: expect.any(Date),
  });
  expect(await archive.get('default', dead.id)).toMatchObject({
    state: 'dead',
    error: { message: `No luck for ${dead.id}` },
  });
  expect(await archive.get('default', cancelled.id)).toMatchObject({ state: 'cancelled', cancelReason: 'Not needed' });
  expect(await archive.get('default', 'other')).toBeNull();
});

it('follows the policy of each state', async () => {
  const { client, newArchiver, archivedIds, inspector } = await setUpArchive();
  await client.enqueueMany([
    ...['dead-1', 'dead-2', 'dead-3'].map((id) => doomed.with(0, { id })),
    echo.with(0, { id: 'retained', retention: '1h' }),
    echo.with(0, { id: 'due' }),
  ]);
  await (await client.enqueue(echo, 0, { delay: '1h' })).cancel();
  const server = newArchiver({ dead: true, cancelled: false }, { concurrency: 1, deadLetters: { maxCount: 2 } });
  const trimmed = record(server, 'trimmed');
  await server.start();
  await expect.poll(archivedIds, { timeout: 20_000 }).toEqual(['dead-1', 'due']);
  await expect
    .poll(() => inspector.stats('default'), { timeout: 20_000 })
    .toMatchObject({ dead: 2, completed: 1, cancelled: 0 });
  expect([trimmed, await archivedIds()]).toEqual([[], ['dead-1', 'due']]);
});

it('gives each task of a backlog to the sink once, with three servers', async () => {
  const ids: string[] = [];
  const store: ArchiveSink = {
    write: async (_, bytes) => ids.push(...(await readArchiveFile(bytes)).map(({ id }) => id)),
  };
  const { client, newArchiver, emptied } = await setUpArchive();
  const handles = await client.enqueueMany(
    range(500).map((number) => echo.with('x'.repeat(number % 100 ? 1 : 150_000))),
  );
  await Promise.all(range(3).map(() => newArchiver({ store }, { concurrency: 100 }).start()));
  await emptied();
  expect(ids.sort()).toEqual(handles.map(({ id }) => id).sort());
});

it.each([
  ['fails', () => Promise.reject(new Error('Disk full')), /Disk full/],
  ['hangs', () => new Promise(() => {}), /within 200 ms/],
])('keeps tasks in Redis, past their retention, while the sink %s', async (_, write, message) => {
  const store = memoryStore();
  const { client, newArchiver, errors, inspector, archivedIds, emptied } = await setUpArchive({
    store,
    expectErrors: true,
  });
  const handle = await client.enqueue(echo, 1);
  let mended = false;
  const sink: ArchiveSink = { write: (...args) => (mended ? store.write(...args) : write()) };
  await newArchiver({ store: sink, cancelled: false, timeout: 200 }).start();
  await until(() => errors.length > 0);
  // Only the janitor removes this one, so it has been by since.
  await (await client.enqueue(echo, 2, { delay: '1h' })).cancel();
  await until(async () => (await inspector.stats('default')).cancelled === 0);
  expect(errors[0]?.error).toMatchObject({ code: 'ARCHIVE_FAILED', message: expect.stringMatching(message) });
  expect((await handle.info())?.state).toBe('completed');

  mended = true;
  await emptied();
  expect(await archivedIds()).toEqual([handle.id]);
});

it('does not remove a task that changed while its copy was written', async () => {
  const store = memoryStore();
  const { client, newArchiver, inspector, archive } = await setUpArchive({ store });
  await client.enqueueMany(['edited', 'rescheduled', 'untouched'].map((id) => doomed.with('before', { id })));
  const worker = newArchiver(false);
  await worker.start();
  await until(async () => (await inspector.stats('default')).dead === 3);
  await worker.stop();

  const [writing, changed] = [gate(), gate()];
  const write: ArchiveSink['write'] = async (...args) => {
    writing.open();
    await changed.passed;
    await store.write(...args);
  };
  await newArchiver({ store: { write }, interval: '1h' }).start();
  await writing.passed;
  await inspector.update('default', 'edited', { payload: 'BEFORE' });
  await inspector.reschedule('default', 'rescheduled', { delay: '1h' });
  changed.open();
  await until(async () => (await inspector.get('default', 'untouched')) === null);
  expect(await inspector.get('default', 'edited')).toMatchObject({ state: 'dead', payload: 'BEFORE' });
  expect(await inspector.get('default', 'rescheduled')).toMatchObject({ state: 'scheduled' });

  await newArchiver().start();
  await until(async () => (await inspector.get('default', 'edited')) === null);
  expect(await archive.get('default', 'edited')).toMatchObject({ payload: 'BEFORE' });
});

it('steps over a task whose record is gone, and archives a damaged one as it is', async () => {
  const { client, newArchiver, prefix, archive, emptied } = await setUpArchive();
  const handles = await client.enqueueMany(['evicted', 'damaged', 'whole'].map((id) => doomed.with(0, { id })));
  await newArchiver(false).start();
  await Promise.allSettled(handles.map((handle) => until(async () => (await handle.info())?.state === 'dead')));
  const redis = await connect();
  await redis.del(`${prefix}:{default}:task:evicted`);
  await redis.set(`${prefix}:{default}:task:damaged`, 'rubbish');
  await newArchiver().start();
  await emptied();
  const { tasks } = await archive.list();
  expect(tasks.map(({ id, unreadable }) => [id, unreadable?.code]).sort()).toEqual([
    ['damaged', 'CORRUPT_RECORD'],
    ['whole', undefined],
  ]);
});

it('holds tasks after the last archiver has gone, warns of it, and lets go when released', async () => {
  const { client, newArchiver, archiveAll, archive, prefix, emptied } = await setUpArchive();
  await archiveAll([echo.with(1)]);
  await (await connect()).hset(`${prefix}:{default}:meta`, 'archive:completed', Date.now() - 3 * 3_600_000);
  const handle = await client.enqueue(echo, 2);
  const server = newArchiver(false);
  const warnings = record(server, 'warning');
  await server.start();
  await handle.result();
  await until(() => warnings.some(({ message }) => message.includes('release')));
  expect((await handle.info())?.state).toBe('completed');

  expect([await archive.release({ queue: 'other' }), await archive.release(), await archive.release()]).toEqual([
    0, 3, 0,
  ]);
  await emptied();
});

it('purges by itself with keepFor', async () => {
  const store = memoryStore();
  const { archiveAll, newArchiver, archivedIds } = await setUpArchive({ store });
  await archiveAll([echo.with(1), doomed.with(2, { id: 'kept' })]);
  await newArchiver({ completed: { keepFor: 1 }, dead: { keepFor: '1h' } }).start();
  await expect.poll(archivedIds, { timeout: 20_000 }).toEqual(['kept']);
});

it('does not start with a folder that it cannot use', async () => {
  const { folder, newArchiver } = await setUpArchive({ expectErrors: true });
  writeFileSync(join(folder, 'file'), '');
  await expect(newArchiver({ store: join(folder, 'file') }).start()).rejects.toMatchObject({ code: 'ARCHIVE_FAILED' });
});

it.each([
  [{ store: 'archive' }, /must turn on a state/],
  [{ dead: true }, /archive.store must be the path of a folder/],
  [{ store: 's3://bucket', dead: true }, /archive.store must be the path of a folder/],
  [{ store: 'archive', complete: true }, /Did you mean 'completed'/],
  [{ store: 'archive', completed: { after: '1d' } }, /when its 'retention' ends/],
  [{ store: { write: async () => {} }, dead: { keepFor: '1d' } }, /archive.store.list must be a function/],
])('refuses the option %j', (archive, message) => {
  expect(() => new Server({ archive: archive as never })).toThrow(message);
});
