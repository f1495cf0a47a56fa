import { until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { NonRetryableError } from 'millrace/server';
import { describe, expect, test } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';

const sync = defineTask('sync', { unique: { ttl: '1h' } });

describe('unique tasks', () => {
  test('the same type and payload, in any key order, is a duplicate', async () => {
    const { client } = setUp();
    const first = await client.enqueue(sync, { a: 1, b: 2 });
    expect(await client.enqueue(sync, { b: 2, a: 1 })).toMatchObject({ id: first.id, duplicate: true });
    expect((await client.enqueue(sync, { a: 1, b: 3 })).duplicate).toBe(false);
    expect((await client.enqueue('other', { a: 1, b: 2 }, { unique: { ttl: '1h' } })).duplicate).toBe(false);
  });

  test('every caller of a duplicate gets the result of the one run', async () => {
    const { newClient, newServer } = setUp();
    const clients = range(3).map(() => newClient());
    const handles = await Promise.all(range(12).map((n) => clients[n % 3].enqueue(sync, 1, { retention: '1m' })));
    let runs = 0;
    await newServer()
      .handle(sync, () => `run ${++runs}`)
      .start();
    expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual(range(12).map(() => 'run 1'));
  });

  test('a caller who joins a running task that was not to be kept still gets its result', async () => {
    const { client, newServer } = setUp();
    const { passed, open } = gate();
    const server = newServer().handle(sync, () => passed.then(() => 'done'));
    const active = record(server, 'active');
    await server.start();
    await client.enqueue(sync, 1);
    await until(() => active.length === 1);
    const joined = await client.enqueue(sync, 1, { retention: '1m' });
    open();
    expect([joined.duplicate, await joined.result()]).toEqual([true, 'done']);
  });

  test.each(['completed', 'dead', 'cancelled', 'deleted'])('the lock goes when the task is %s', async (ending) => {
    const { client, newServer, connection, own } = setUp();
    const handle = await client.enqueue(sync, 1);
    if (ending === 'cancelled') await handle.cancel();
    else if (ending === 'deleted') await own(new Inspector(connection)).delete('default', handle.id);
    else {
      const server = newServer().handle(sync, () => ending === 'dead' && Promise.reject(new NonRetryableError()));
      const ended = record(server, ending as 'dead');
      await server.start();
      await until(() => ended.length === 1);
      await server.stop();
    }
    expect((await client.enqueue(sync, 1)).duplicate).toBe(false);
  });

  test('the lock goes when its ttl has passed', async () => {
    const { client } = setUp();
    const enqueue = () => client.enqueue(sync, 1, { unique: { ttl: 50 } });
    const first = await enqueue();
    await until(async () => !(await enqueue()).duplicate);
    expect((await first.info())?.state).toBe('pending');
  });

  test('replace keeps the newest payload and the higher priority', async () => {
    const { client } = setUp();
    const save = defineTask<{ doc: string; text: string }>('save', {
      unique: { ttl: '1h', key: ({ doc }) => doc, onConflict: 'replace' },
    });
    const first = await client.enqueue(save, { doc: 'a', text: '1' });
    await client.enqueue(save, { doc: 'a', text: '2' }, { priority: 'high' });
    const last = await client.enqueue(save, { doc: 'a', text: '3' }, { priority: 'low' });
    expect(last.id).toBe(first.id);
    expect(await first.info()).toMatchObject({ payload: { text: '3' }, priority: 'high', state: 'pending' });
  });

  test('a payload that comes too late to replace a running task runs after all', async () => {
    const { client, newServer } = setUp();
    const unique = { ttl: '1h', key: 'doc', onConflict: 'replace' } as const;
    const [{ passed, open }, seen] = [gate(), [] as unknown[]];
    await newServer()
      .handle('save', (text) => seen.push(text) && passed)
      .start();
    await client.enqueue('save', 'old', { unique });
    await until(() => seen.length === 1);
    expect((await client.enqueue('save', 'new', { unique })).duplicate).toBe(false);
    open();
    await until(() => seen.length === 2);
    expect(seen).toEqual(['old', 'new']);
  });

  test('debounce moves the task to the time of the newest', async () => {
    const { client } = setUp();
    const unique = { ttl: '1h', key: 'doc', onConflict: 'debounce' } as const;
    const first = await client.enqueue('index', 'old', { unique, delay: '10m' });
    const before = (await first.info())?.runAt as Date;
    await client.enqueue('index', 'new', { unique, delay: '20m' });
    const after = await first.info();
    expect(after).toMatchObject({ payload: 'new', state: 'scheduled' });
    expect(Number(after?.runAt) - Number(before)).toBeGreaterThanOrEqual(600_000);
  });

  test('throttle turns duplicates away after the task has run', async () => {
    const { client, newServer } = setUp();
    const ping = defineTask('ping', { unique: { ttl: '1h', throttle: true } });
    let runs = 0;
    await newServer()
      .handle(ping, () => ++runs)
      .start();
    expect([await client.call(ping, 'a'), await client.call(ping, 'a'), await client.call(ping, 'b')]).toEqual([
      1, 1, 2,
    ]);
  });

  test('a merge function loses no payload, with several producers at once', async () => {
    const { newClient } = setUp();
    const collect = defineTask<number[]>('collect', {
      unique: { ttl: '1h', key: 'all', onConflict: (waiting, incoming) => [...waiting, ...incoming] },
    });
    const clients = range(3).map(() => newClient());
    const handles = await Promise.all(range(30).map((number) => clients[number % 3].enqueue(collect, [number])));
    expect(new Set(handles.map(({ id }) => id)).size).toBe(1);
    const merged = (await handles[0].info())?.payload as number[];
    expect(merged.sort((a, b) => a - b)).toEqual(range(30));
  });
});
