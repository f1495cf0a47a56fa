import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startRedis, temporaryFolder, until } from '@millrace/fixture';
import { Archive, defineTask, Inspector } from 'millrace/client';
import { beforeEach, describe, expect, test } from 'vitest';
import { setUp } from '../harness.js';
import { loadKeys } from './dump.js';
import { CENTURY, codec, echo, note, parent, RICH_VALUE, survey, total } from './stage.js';

const here = fileURLToPath(new URL('.', import.meta.url));
const digest = defineTask('digest');
const node = await startRedis();

describe.each(readdirSync(here).filter((name) => name.startsWith('format-')))('what %s stored', (format) => {
  const read = (file: string) => readFileSync(join(here, format, file), 'utf8');
  const stage = () => setUp({ redis: node.url, prefix: 'millrace' });

  beforeEach(async () => {
    await node.call('FLUSHALL');
    await loadKeys(node.url, read('keys.jsonl'));
  });

  test('looks as it did', async () => {
    const lines = read('survey.jsonl').trim().split('\n');
    expect(await survey(node.url)).toMatchObject(lines.map((line) => JSON.parse(line)));
  });

  test('still meets its duplicates', async () => {
    const { client } = stage();
    const unique = await client.enqueue(echo, RICH_VALUE, { queue: 'later', unique: { ttl: '1h' } });
    const split = await client.enqueue(echo, 0, { id: 'partitioned', queue: 'split', partitions: 4, key: 'anchor' });
    expect([unique, split]).toMatchObject([{ id: 'unique', duplicate: true }, { duplicate: true }]);
    const yearly = { cron: '0 0 3 1 1 * 2099', timezone: 'Europe/Berlin', task: echo.with('tick') };
    expect(await client.schedules.upsert('yearly', yearly)).toBe('unchanged');
  });

  test('can be worked off', async () => {
    const { newClient, newServer, connection, own } = stage();
    const client = newClient({ codec });
    const inspector = own(new Inspector(connection));
    const server = newServer({ queues: ['*'], codec, deadLetters: { maxAge: CENTURY } });
    const order: string[] = [];
    server.handle(echo, (value, { id }) => order.push(id) && value);
    server.handle(total, (_, ctx) => ctx.results(echo));
    server.handle(parent, async (_, ctx) => [
      await ctx.step('first', () => 'new'),
      await ctx.waitFor(await ctx.spawn('children', [])),
    ]);
    server.aggregate(note, { maxSize: 2 }, (numbers) => digest.with(numbers));
    const batch = new Promise((resolve) => server.handle(digest, resolve));
    await inspector.resume('default');
    await server.start();
    for (const id of ['scheduled', 'retry', 'retry-ordered', 'dead']) await inspector.run('default', id);
    const tick = await client.schedules.run('yearly');
    expect(await batch).toEqual([1, 2]);

    const resultOf = (queue: string, id: string) => client.task({ queue, id }).result();
    for (const id of ['completed', 'dead', 'retry', 'retry-ordered', 'active', 'active-keyed', 'scheduled']) {
      expect(await resultOf('default', id)).toEqual(RICH_VALUE);
    }
    for (const id of ['unique', 'encrypted']) expect(await resultOf('later', id)).toEqual(RICH_VALUE);
    const others = ['waiting', 'behind-retry', 'parent', tick.id].map((id) => resultOf('default', id));
    expect(await Promise.all(others)).toEqual([0, 'second', ['remembered', [5]], 'tick']);
    expect(await (await client.workflow('halfway')).result()).toEqual([1, 2]);
    await until(() => ['pending-last', 'partitioned'].every((id) => order.includes(id)));
    for (const line of [
      ['retry-ordered', 'behind-retry'],
      ['urgent', 'pending', 'pending-last'],
    ]) {
      expect(order.filter((id) => line.includes(id) || id === 'cancelled')).toEqual(line);
    }
  });

  test('opens from the archive, and can be restored', async () => {
    const { client, connection, own } = stage();
    const store = temporaryFolder().path;
    cpSync(join(here, format, 'archive'), store, { recursive: true });
    const archive = own(new Archive({ ...connection, store }));
    expect((await archive.list({ state: 'completed' })).tasks).toMatchObject([
      { payload: RICH_VALUE, result: RICH_VALUE },
    ]);
    expect((await archive.restore({ id: 'dead' })).restored).toBe(1);
    const restored = await client.task({ queue: 'archived', id: 'dead' }).info();
    expect(restored).toMatchObject({ state: 'dead', error: { message: 'Nothing to echo' } });
  });
});
