import { connect, until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { NonRetryableError } from 'millrace/server';
import { describe, expect, it } from 'vitest';
import { aborted, record, setUp } from '../harness.js';
import { combine, digest, note, noteBatches, notes } from './notes.js';

describe('an aggregate function', () => {
  it('that fails keeps its members, shows why, and holds up no other group', async () => {
    const { client, newServer, own, connection, taskKeys } = setUp();
    const inspector = own(new Inspector(connection));
    let broken = true;
    const server = newServer().aggregate(note, { gracePeriod: 0, backoff: '1h' }, async (items, group, ctx) => {
      if (broken && group === 'bad') throw new Error('no template');
      return combine(items, group, ctx);
    });
    const [batches, warnings] = [noteBatches(server), record(server, 'warning')];
    await client.enqueueMany([...notes([1, 2], 'bad'), ...notes([3], 'good')]);
    await server.start();
    await expect
      .poll(async () => (await inspector.groups('default')).groups)
      .toMatchObject([{ group: 'bad', size: 2, failures: 1, error: { message: 'no template' } }]);
    expect(await until(() => batches[0])).toEqual({ group: 'good', items: [3] });
    expect(warnings.map(({ code }) => code)).toContain('AGGREGATE_FAILED');

    broken = false;
    await inspector.flushGroup('default', 'note', 'bad');
    expect(await until(() => batches[1])).toEqual({ group: 'bad', items: [1, 2] });
    await expect.poll(taskKeys).toEqual([]);
  });

  it.each([
    ['fails too often', () => Promise.reject(new Error('still broken')), 3, 'still broken'],
    ['gives up', () => Promise.reject(new NonRetryableError('no such user')), 1, 'no such user'],
    ['throws no Error', () => Promise.reject(null), 3, 'null'],
    ['hangs', () => new Promise(() => {}), 3, "Raise its 'timeout'"],
    ['returns nothing', () => undefined, 3, 'definition.with(payload)'],
    ['returns a task that could be dropped', () => note.with(1, { unique: { ttl: 1 } }), 3, 'unique of a batch'],
    ['returns another member', () => note.with(1, { group: 'g' }), 3, 'for ever'],
  ])('that %s leaves its members in the dead letters', async (name, fn, expectedCalls, words) => {
    const { client, newServer } = setUp();
    let calls = 0;
    const options = { gracePeriod: 0, maxRetries: 2, backoff: 1, timeout: name === 'hangs' ? 50 : '1m' };
    const server = newServer().aggregate(note, options, () => {
      calls++;
      return fn() as never;
    });
    const handle = await client.enqueue(note, 1, { group: 'g' });
    await server.start();
    await expect
      .poll(() => handle.info())
      .toMatchObject({ state: 'dead', payload: 1, error: { message: expect.stringContaining(words) } });
    expect(calls).toBe(expectedCalls);
  });

  it('that has been mended gets its dead members back when they are run again', async () => {
    const { client, newServer, own, connection } = setUp();
    const dead: string[] = [];
    const server = newServer({ onDead: ({ id }) => dead.push(id) });
    server.aggregate(note, { gracePeriod: 0, maxRetries: 0 }, (...args) => {
      if (dead.length === 0) throw new Error('not yet');
      return combine(...args);
    });
    const batches = noteBatches(server);
    const { id } = await client.enqueue(note, 1, { group: 'g' });
    await server.start();
    await expect.poll(() => dead).toEqual([id]);
    await own(new Inspector(connection)).run('default', id);
    expect(await until(() => batches[0])).toEqual({ group: 'g', items: [1] });
  });

  it('that is running when its server stops gives the group back at once', async () => {
    const { client, newServer } = setUp();
    const options = { gracePeriod: 0, timeout: '1h', maxRetries: 0 };
    let running: AbortSignal | undefined;
    const leaving = newServer().aggregate(note, options, (_items, _group, { signal }) => {
      running = signal;
      return aborted(signal);
    });
    await client.enqueueMany(notes([1, 2]));
    await leaving.start();
    await until(() => running);
    const staying = newServer().aggregate(note, options, combine);
    const batches = noteBatches(staying);
    await staying.start();
    await leaving.stop();
    expect(running?.reason).toMatchObject({ code: 'SHUTDOWN' });
    expect((await until(() => batches[0])).items).toEqual([1, 2]);
  });
});

it('batches the rest of a group without members that are invalid, expired, damaged or gone', async () => {
  const { client, newServer, prefix } = setUp();
  const validate = (value: unknown) =>
    typeof value === 'number' ? { value: value * 10 } : { issues: [{ message: 'not a number' }] };
  const checked = defineTask('note', { schema: { '~standard': { version: 1, vendor: 'test', validate } } });
  const add = (payload: unknown, options = {}) => client.enqueue('note', payload, { group: 'g', ...options });
  await add(1);
  const doomed = [await add('two'), await add(3, { deadline: new Date('2020-01-01') }), await add(4)];
  const gone = await add(5);
  await add(6);
  const redis = await connect();
  await redis.set(`${prefix}:{default}:task:${doomed[2]?.id}`, 'junk');
  await redis.del(`${prefix}:{default}:task:${gone.id}`);

  const server = newServer().aggregate(checked, { gracePeriod: 0 }, (items, group) =>
    digest.with({ group, items: items as number[] }),
  );
  const batches = noteBatches(server);
  await server.start();
  expect((await until(() => batches[0])).items).toEqual([10, 60]);
  expect(await Promise.all(doomed.map((handle) => handle.info()))).toMatchObject(
    ['INVALID_PAYLOAD', 'DEADLINE_EXCEEDED', 'CORRUPT_RECORD'].map((code) => ({ state: 'dead', error: { code } })),
  );
});
