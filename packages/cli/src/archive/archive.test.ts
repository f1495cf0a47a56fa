import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, type ConnectionOptions } from '@millrace/client';
import { compression, encryption, generateKey, keyRing } from '@millrace/encryption';
import { until } from '@millrace/fixture';
import { NonRetryableError } from '@millrace/server';
import { describe, expect, test } from 'vitest';
import { jsonLines, setUp } from '../cli.fixture.js';

const [OLD, NEW] = [`old:${generateKey()}`, `new:${generateKey()}`];
const withKeys = (ring: string) => ({ env: { MILLRACE_KEYS: ring } });

/** An archive with the dead tasks `a` and `b`. */
async function withArchive(options: Pick<ConnectionOptions, 'codec'> = {}) {
  const kit = setUp(options);
  const store = kit.file('archive');
  const server = kit.newServer({ archive: { store, dead: { after: 0 }, interval: '100ms' } }).handle('job', () => {
    throw new NonRetryableError('No such customer');
  });
  for (const id of ['a', 'b']) await kit.client.enqueue('job', { order: `order-${id}` }, { id });
  await server.start();
  await until(async () => !(await kit.inspector.get('default', 'a')) && !(await kit.inspector.get('default', 'b')));
  await server.stop();
  return { ...kit, store };
}

describe('the archive', () => {
  test('is listed, searched, restored from and purged', async () => {
    const { run, json, store, inspector } = await withArchive();
    const options = { env: { MILLRACE_ARCHIVE: store } };
    expect(await run('archive list')).toMatchObject({ code: 2, err: expect.stringContaining('--archive') });
    expect((await json('archive list', options)).tasks).toHaveLength(2);
    expect((await json('archive search ORDER-B', options)).tasks).toMatchObject([{ id: 'b' }]);
    expect((await run('archive show a', options)).out).toMatch(/order-a.*No such customer.*jsonl\.gz/s);

    expect((await run('archive restore', options)).code).toBe(2);
    expect((await run('archive restore --all --run', options)).code).toBe(2);
    expect((await run('archive restore nothing', options)).code).toBe(1);
    await json('archive restore a --run', options);
    expect(await json('archive restore --all', options)).toMatchObject({ restored: 1, existing: 1 });
    expect(await inspector.stats('default')).toMatchObject({ pending: 1, dead: 1 });

    expect(await json('archive purge --older-than 1d', options)).toMatchObject({ tasks: 0 });
    expect((await run('archive purge --older-than 1ms', options)).code).toBe(2);
    expect(await json('archive purge --older-than 1ms --dry-run', options)).toMatchObject({ tasks: 2 });
    expect(await json('archive purge --older-than 1ms --yes', options)).toMatchObject({ tasks: 2 });
    expect((await json('archive list', options)).tasks).toEqual([]);
    expect(await json('archive release --yes')).toEqual({ released: 1 });
  });

  test("is found through a worker's options, and a damaged file fails the command", async () => {
    const { run, json, store, file } = await withArchive();
    const config = file('worker.ts', `export const options = { archive: { store: ${JSON.stringify(store)} } };`);
    const [task] = (await json(`archive list --config ${config}`)).tasks;
    writeFileSync(join(store, task.file), 'damaged');
    expect(await run(`archive list --archive ${store}`)).toMatchObject({
      code: 1,
      err: expect.stringContaining(task.file),
    });
  });
});

describe('encrypted tasks', () => {
  test('show as encrypted without the key, and are neither exported nor overwritten in the clear', async () => {
    const codec = encryption({ keys: keyRing(OLD), types: { signup: { fields: ['password'] }, open: false } });
    const { client, run, json, file } = setUp({ codec });
    await client.enqueue('charge', { card: 'secret' }, { id: 'c' });
    await client.enqueue('signup', { plan: 'pro', password: 'secret' });
    await client.enqueue('open', 'plain');
    const { out } = await run('tasks list');
    expect(out).toMatch(/\(encrypted\)\n.*"plan":"pro","password":"\[encrypted\]".*\n.*"plain"/);
    expect((await run('tasks show c', withKeys(NEW))).out).toContain('(encrypted)');
    const exported = await run('tasks export');
    expect([exported.code, jsonLines(exported.out).map(({ type }) => type)]).toEqual([1, ['open']]);
    expect((await run('tasks update c --payload 1')).code).toBe(1);

    expect((await run('tasks list', withKeys(OLD))).out).toMatch(/secret.*secret.*"plain"/s);
    expect((await json(`tasks show c --keys-file ${file('keys', OLD)}`)).payload).toEqual({ card: 'secret' });
    const { id } = await json('enqueue charge "typed"', withKeys(OLD));
    expect((await json(`tasks show ${id}`)).unreadable.code).toBe('MISSING_KEY');
  });

  test('compressed ones are read with no key, and nothing is written compressed', async () => {
    const { client, connection, json } = setUp({ codec: compression() });
    const text = 'x'.repeat(5000);
    await client.enqueue('job', text, { id: 'packed' });
    expect((await json('tasks show packed')).payload).toBe(text);
    const ref = await json(`enqueue job "${text}"`);
    const bare = new Client({ ...connection, codec: undefined });
    expect((await bare.task(ref).info())?.payload).toBe(text);
    await bare.close();
  });

  test('reencrypt moves Redis and the archive to the new key, and reports the keys in use', async () => {
    const { client, run, json, store } = await withArchive({ codec: encryption({ keys: keyRing(OLD) }) });
    await client.enqueue('job', 'secret', { id: 'c' });
    await json('enqueue job "plain"');
    const [command, both] = [`reencrypt --archive ${store}`, withKeys(`${NEW},${OLD}`)];
    expect(await run(command)).toMatchObject({ code: 2, err: expect.stringContaining('MILLRACE_KEYS') });
    expect((await run(`${command} --dry-run`, both)).out).toMatch(/old +1 +2\n\(not encrypted\) +1 +0/);
    expect(await run(command, withKeys(NEW))).toMatchObject({ code: 1, err: expect.stringContaining("'c' was left") });

    const { redis, archive } = await json(command, both);
    expect([redis.keys, redis.plain, archive.keys]).toEqual([{ new: 1 }, 1, { new: 2 }]);
    expect((await json(`archive show a --archive ${store}`, withKeys(NEW))).payload).toEqual({ order: 'order-a' });
    expect((await run(`archive list --archive ${store}`)).out).toContain('(encrypted)');
    expect((await json('reencrypt --encrypt-plaintext --yes', both)).redis).toMatchObject({
      keys: { new: 2 },
      plain: 0,
    });
  });
});
