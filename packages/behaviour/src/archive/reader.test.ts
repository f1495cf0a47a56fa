import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { connect, until } from '@millrace/fixture';
import { Archive, type ArchivePage } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { codecWith } from '../encryption/keys.js';
import { range } from '../harness.js';
import { doomed, echo, memoryStore, setUpArchive } from './setup.js';

const HOUR = 3_600_000;

/** An archive of dead tasks that finished at these times, with one pass of the archiver for each list. */
async function archiveOf(...passes: Record<string, number>[]) {
  const store = memoryStore();
  const kit = await setUpArchive({ store });
  const redis = await connect();
  for (const times of passes) {
    await kit.client.enqueueMany(Object.keys(times).map((id) => doomed.with(id, { id })));
    const worker = kit.newArchiver(false);
    await worker.start();
    await until(async () => (await kit.inspector.stats('default')).dead === Object.keys(times).length);
    await worker.stop();
    for (const [id, time] of Object.entries(times))
      await redis.hset(`${kit.prefix}:{default}:details:${id}`, 'finishedAt', time);
    await kit.archiveAll([]);
  }
  return { ...kit, store };
}

describe('list', () => {
  it('pages through overlapping files, the latest first and each task once', async () => {
    const { archive, archivedIds } = await archiveOf({ a: 1, d: 4, e: 4, g: 30 * HOUR }, { b: 2, c: 4, d: 4, f: 5 });
    const pages: string[] = [];
    let page: ArchivePage | undefined;
    do {
      page = await archive.list({ limit: 3, cursor: page?.cursor });
      pages.push(page.tasks.map(({ id }) => id).join(''));
    } while (page.cursor);
    expect(pages).toEqual(['gfe', 'dcb', 'a']);
    expect(await archivedIds({ since: 2, until: new Date(5) })).toEqual(['b', 'c', 'd', 'e']);
  });

  it('filters by queue, state, type, metadata and text', async () => {
    const { archiveAll, archivedIds } = await setUpArchive();
    const tasks = [
      echo.with({ lines: [{ sku: 'Blue-Widget' }] }, { id: 'a', metadata: { tenant: 7 } }),
      echo.with(1, { id: 'b', queue: 'mail', partitions: 2 }),
      doomed.with(1, { id: 'c' }),
    ];
    await archiveAll(tasks, { queues: ['default', 'mail'] });
    const filters = [
      ...[{ queue: 'mail' }, { state: 'dead' as const }, { type: 'e*' }, { metadata: { tenant: '7' } }],
      ...[{ text: 'blue-w' }, { text: 'no luck' }, { queue: 'mail', state: 'dead' as const }],
    ];
    const found = await Promise.all(filters.map(async (filter) => (await archivedIds(filter)).join('')));
    expect(found).toEqual(['b', 'c', 'ab', 'a', 'a', 'c', '']);
  });

  it('keeps queues apart whose names are awkward as folders', async () => {
    const { archiveAll, archivedIds, folder, prefix, own, connection } = await setUpArchive();
    const queues = ['mail', 'Mail', 'a/../../b', 'mail:eu.', '語'.repeat(100)];
    await archiveAll(
      queues.map((queue, index) => echo.with(0, { queue, id: `../${index}` })),
      { queues },
    );
    for (const [index, queue] of queues.entries()) expect(await archivedIds({ queue })).toEqual([`../${index}`]);
    const [, root = '', ...others] = readdirSync(folder).sort();
    expect(others).toEqual([]);
    expect(new Set(readdirSync(join(folder, root)).map((name) => name.toLowerCase())).size).toBe(5);
    expect((await own(new Archive({ ...connection, store: folder, prefix: `${prefix}2` })).list()).tasks).toEqual([]);
  });

  it('passes over damaged and newer files, and says so', async () => {
    const { archive, archivedIds, store } = await archiveOf({ a: 1, b: 25 * HOUR, c: 50 * HOUR });
    const [cut, newer] = [...store.files].sort() as [[string, Buffer], [string, Buffer]];
    store.files.set(cut[0], cut[1].subarray(0, -5));
    store.files.set(newer[0], gzipSync(gunzipSync(newer[1]).toString().replace('"version":1', '"version":2')));
    store.files.set(`${cut[0]}.bak`, Buffer.from('not ours'));
    expect(await archive.list()).toMatchObject({
      tasks: [{ id: 'c' }],
      skipped: [
        { file: newer[0], code: 'NEWER_FORMAT' },
        { file: cut[0], code: 'ARCHIVE_FAILED' },
      ],
    });
    await expect(archivedIds()).rejects.toMatchObject({ code: 'NEWER_FORMAT' });
  });

  it('refuses bad input', async () => {
    const { archive, folder, own } = await setUpArchive();
    await expect(archive.list({ cursor: 'nonsense' })).rejects.toThrow(/cursor of an earlier page/);
    await expect(archive.list({ state: 'pending' as never })).rejects.toThrow(/must be one of/);
    await expect(archive.restore({ ids: ['a'] } as never)).rejects.toThrow(/Did you mean 'id'/);
    await expect(archive.restore(undefined as never)).rejects.toThrow(/must be an object/);
    await expect(archive.purge({} as never)).rejects.toThrow(/olderThan must be/);
    await expect(own(new Archive({ store: join(folder, 'typo') })).list()).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });
});

describe('restore', () => {
  it('puts tasks back as they ended, and never over a task that exists', async () => {
    const { archiveAll, archive, inspector, client } = await setUpArchive();
    await archiveAll([
      echo.with(1, { id: 'done' }),
      doomed.with(2, { id: 'taken' }),
      ...range(120).map((n) => doomed.with(n)),
    ]);
    await client.enqueue(echo, 'newer', { id: 'taken' });
    expect(await archive.restore({})).toEqual({ restored: 121, existing: 1, skipped: [] });
    const { file: _file, archivedAt: _at, ...archived } = (await archive.get('default', 'done')) ?? {};
    expect(await inspector.get('default', 'done')).toEqual({ ...archived, expiresAt: expect.any(Date) });
    expect(await inspector.get('default', 'taken')).toMatchObject({ state: 'pending', payload: 'newer' });
    expect(await inspector.stats('default')).toMatchObject({ dead: 120, completed: 1, pending: 1 });
    expect(await archive.restore({})).toMatchObject({ restored: 0, existing: 122 });
  });

  it('runs the latest ending of an id again, with its history', async () => {
    const { archiveAll, archive, newServer, client } = await setUpArchive();
    for (const payload of ['earlier', 'later'])
      await archiveAll([doomed.with(payload, { id: 'order', retention: '1h' })]);
    expect(await archive.restore({ id: 'order' }, { run: true })).toMatchObject({ restored: 1, existing: 1 });
    await newServer()
      .handle(doomed, (payload) => payload)
      .start();
    const handle = client.task({ queue: 'default', id: 'order' });
    expect(await handle.result()).toBe('later');
    expect((await handle.info())?.attempts.map(({ outcome }) => outcome)).toEqual(['failed', 'completed']);
  });
});

it('purges exactly what is older than the limit, also inside a file', async () => {
  const { archive, archivedIds, store } = await archiveOf({ a: 1, b: 25 * HOUR, c: 47 * HOUR, d: 50 * HOUR });
  const olderThan = Date.now() - 36 * HOUR;
  expect(await archive.purge({ olderThan, state: 'completed' })).toMatchObject({ tasks: 0 });
  expect(await archive.purge({ olderThan, dryRun: true })).toEqual({ tasks: 2, files: 2, skipped: [] });
  expect(await archivedIds()).toHaveLength(4);
  expect(await archive.purge({ olderThan })).toEqual({ tasks: 2, files: 2, skipped: [] });
  expect([await archivedIds(), store.files.size]).toEqual([['c', 'd'], 2]);
});

it('keeps encrypted values encrypted, and moves them to a new key', async () => {
  const store = memoryStore();
  const { archiveAll, connection, own, archivedIds } = await setUpArchive({ store, codec: codecWith(['k1']) });
  const [{ id = '' } = {}] = await archiveAll([echo.with('top secret')]);
  const [, line = ''] = gunzipSync([...store.files.values()][0] as Buffer)
    .toString()
    .split('\n');
  const { payload, details } = JSON.parse(line);
  for (const text of [payload, details.result.base64])
    expect(Buffer.from(text, 'base64').includes('secret')).toBe(false);
  expect(await archivedIds({ text: 'secret' })).toEqual([id]);

  const reader = (...ids: ('k1' | 'k2')[]) => own(new Archive({ ...connection, store, codec: codecWith(ids) }));
  expect(await reader('k2').get('default', id)).toMatchObject({
    payload: undefined,
    unreadable: { code: 'MISSING_KEY' },
  });
  expect(await reader('k2').recode({ dryRun: true })).toMatchObject({ keys: { k1: 2 } });
  expect(await reader('k2', 'k1').recode()).toMatchObject({ rewritten: 2, keys: { k2: 2 } });
  expect(await reader('k2').get('default', id)).toMatchObject({ payload: 'top secret', result: 'top secret' });
  expect(store.files.size).toBe(1);
});
