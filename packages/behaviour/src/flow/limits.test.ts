import { until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { describe, expect, test } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';

const work = defineTask<number>('work', { retention: '1m' });

function stage() {
  const made = setUp();
  const inspector = made.own(new Inspector(made.connection));
  const enqueue = (count: number, options = {}) =>
    made.client.enqueueMany(range(count).map((n) => work.with(n, options)));
  const startServers = (handler = () => {}) =>
    Promise.all(range(2).map(() => made.newServer().handle(work, handler).start()));
  return { ...made, inspector, enqueue, startServers };
}

/** When each task was leased, by Redis's clock, counted from the first. */
async function startTimes(handles) {
  await Promise.all(handles.map((handle) => handle.result()));
  const infos = await Promise.all(handles.map((handle) => handle.info()));
  const times = infos.map(({ attempts }) => Number(attempts[0].startedAt)).sort((a, b) => a - b);
  return times.map((time) => time - times[0]);
}

describe('rate limits', () => {
  test('a key starts its burst at once, and the rest no sooner than their tokens', async () => {
    const { enqueue, startServers } = stage();
    await startServers();
    const times = await startTimes(await enqueue(10, { rateLimit: { limit: 20, per: '1s', burst: 3 } }));
    expect(times.filter((time, index) => time < (index - 2) * 50)).toEqual([]);
  });

  test.each([
    [
      'the strictest of several limits holds',
      {
        rateLimit: [
          { limit: 100, per: '1s' },
          { limit: 4, per: '1d' },
        ],
      },
      4,
    ],
    ['cost takes that many tokens', { rateLimit: { limit: 10, per: '1d' }, cost: 3 }, 3],
  ])('%s', async (_, options, allowed) => {
    const { enqueue, startServers, inspector } = stage();
    await startServers();
    await enqueue(10, options);
    await until(async () => (await inspector.key('default', 'work'))?.heldUntil);
    await until(async () => (await inspector.stats('default')).active === 0);
    expect(await inspector.stats('default')).toMatchObject({ completed: allowed, pending: 10 - allowed });
  });

  test("a queue's rate limit meters all its tasks, and can be lifted", async () => {
    const { enqueue, startServers, inspector } = stage();
    await inspector.setLimits('default', { rateLimit: { limit: 20, per: '1s', burst: 1 } });
    await startServers();
    const times = await startTimes(await enqueue(6));
    expect(times.filter((time, index) => time < index * 50)).toEqual([]);

    await inspector.setLimits('default', { rateLimit: { limit: 1, per: '1d' } });
    const handles = await enqueue(3);
    await handles[0].result();
    expect((await inspector.stats('default')).pending).toBe(2);
    await inspector.setLimits('default', { rateLimit: null });
    await handles[2].result();
  });
});

describe('holding back', () => {
  test.each([
    ['key', false],
    ['queue', true],
  ])('a handler holds back its %s without using a retry', async (scope, holdsOthers) => {
    const { client, newServer, inspector } = stage();
    const server = newServer().handle(work, (n, ctx) =>
      n === 429 && released.length === 0 ? ctx.holdBack('1h', scope) : ctx.attempt,
    );
    const released = record(server, 'released');
    await server.start();
    const held = await client.enqueue(work, 429, { key: 'a', maxRetries: 0 });
    await until(() => released.length === 1);
    const other = await client.enqueue(work, 200, { key: 'b' });
    if (holdsOthers) await expect(other.result({ timeout: 100 })).rejects.toMatchObject({ code: 'WAIT_TIMEOUT' });
    else await other.result();
    expect((await held.info())?.state).toBe('pending');
    await (holdsOthers ? inspector.resume('default') : inspector.resumeKey('default', 'a'));
    expect([await held.result(), await other.result()]).toEqual([1, 1]);
  });

  test.each(['key', 'queue'] as const)('a hold on the %s ends by itself', async (scope) => {
    const { client, newServer } = stage();
    const times: number[] = [];
    await newServer()
      .handle(work, (_, ctx) => times.push(Date.now()) === 1 && ctx.holdBack(150, scope))
      .start();
    await client.call(work, 1, { key: 'a' });
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(149);
  });
});

describe('queue limits', () => {
  test('concurrency holds over all servers, and can be raised', async () => {
    const { enqueue, startServers, inspector } = stage();
    let running = 0;
    await inspector.setLimits('default', { concurrency: 3 });
    const { passed, open } = gate();
    await startServers(() => ++running && passed);
    const handles = await enqueue(10);
    await until(() => running === 3);
    expect((await inspector.stats('default')).active).toBe(3);
    await inspector.setLimits('default', { concurrency: 5 });
    await until(() => running === 5);
    expect((await inspector.stats('default')).active).toBe(5);
    open();
    await handles[9].result();
  });

  test('a full queue refuses, at once or after waiting, and lets a waiting enqueue in when there is room', async () => {
    const { client, enqueue, inspector } = stage();
    await inspector.setLimits('default', { maxPending: 2 });
    const [first] = await enqueue(2);
    const full = { code: 'QUEUE_FULL', maybeStored: false };
    await expect(client.enqueue(work, 3)).rejects.toMatchObject(full);
    await expect(client.enqueue(work, 3, { waitIfFull: 50 })).rejects.toMatchObject(full);
    const waiting = client.enqueue(work, 3, { waitIfFull: '20s' });
    await first.cancel();
    expect((await (await waiting).info())?.state).toBe('pending');
    expect((await inspector.stats('default')).pending).toBe(2);
  });
});
