import { until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import type { AggregateFunction, AggregateOptions } from 'millrace/server';
import { describe, expect, it } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';
import { combine, digest, itemsOf, note, noteBatches, notes } from './notes.js';

const NEVER = { gracePeriod: '1h', maxDelay: '1h' };

function aggregating(options: AggregateOptions, fn: AggregateFunction<number> = combine) {
  const kit = setUp();
  const server = kit.newServer({ concurrency: 1 }).aggregate(note, options, fn);
  return { ...kit, server, batches: noteBatches(server), inspector: kit.own(new Inspector(kit.connection)) };
}

describe('a group becomes a batch', () => {
  it('after its grace period, in the order of joining, and leaves no key', async () => {
    const { client, server, batches, taskKeys } = aggregating({ ...NEVER, gracePeriod: 200 });
    await server.start();
    const before = Date.now();
    await client.enqueueMany(range(20).map((item) => note.with(item, { group: 'a b', id: `id-${99 - item}` })));
    expect(await until(() => batches[0])).toEqual({ group: 'a b', items: range(20) });
    expect(Date.now() - before).toBeGreaterThanOrEqual(200);
    await expect.poll(taskKeys).toEqual([]);
  });

  it('after maxDelay, although members keep coming', async () => {
    const { client, server, batches } = aggregating({ ...NEVER, maxDelay: 200, maxSize: 10_000 });
    await server.start();
    let count = 0;
    await until(async () => {
      await client.enqueue(note, count++, { group: 'g' });
      return batches.length > 0;
    });
    await until(() => itemsOf(batches).length === count);
    expect(batches.flatMap(({ items }) => items)).toEqual(range(count));
  });

  it('at maxSize, and the rest waits until it is flushed', async () => {
    const { client, server, batches, inspector } = aggregating({ ...NEVER, maxSize: 3 });
    await server.start();
    await client.enqueue(note, 0, { group: 'g' });
    await until(async () => (await inspector.groups('default')).groups[0]?.dueAt);
    await client.enqueueMany(notes(range(7).slice(1)));
    await until(() => batches.length === 2);
    expect((await inspector.groups('default')).groups).toMatchObject([{ type: 'note', group: 'g', size: 1 }]);
    expect(await inspector.flushGroup('default', 'note', 'g')).toBe(true);
    await until(() => batches.length === 3);
    expect(batches.map(({ items }) => items)).toEqual([[0, 1, 2], [3, 4, 5], [6]]);
    expect(await inspector.flushGroup('default', 'note', 'g')).toBe(false);
  });

  it('a grace period after its newest member', async () => {
    const { client, server, inspector } = aggregating({ gracePeriod: '1h', maxDelay: '2h' });
    await server.start();
    await client.enqueue(note, 0, { group: 'g' });
    const first = await until(async () => (await inspector.groups('default')).groups[0]?.dueAt);
    await until(() => Date.now() > first.getTime() - 3_600_000 + 5);
    await client.enqueue(note, 1, { group: 'g' });
    const [group] = (await inspector.groups('default')).groups;
    expect(Number(group?.dueAt)).toBe(Number(group?.newestAt) + 3_600_000);
    expect(Number(group?.dueAt)).toBeGreaterThan(Number(first));
  });

  it('apart from other groups and types, also for a type that is added while the server runs', async () => {
    const { client, server, batches } = aggregating({ gracePeriod: 0 });
    const other = defineTask<number>('note2', { group: (item) => `g${item % 2}` });
    await client.enqueueMany([...notes(range(4), (item) => `g${item % 2}`), other.with(10), other.with(12)]);
    await server.start();
    await until(() => batches.length === 2);
    server.aggregate(other, { gracePeriod: 0 }, combine);
    await until(() => batches.length === 3);
    expect(batches.map(({ group, items }) => `${group}: ${items}`).sort()).toEqual(['g0: 0,2', 'g0: 10,12', 'g1: 1,3']);
  });

  it('that may go to another queue, or join a group of its own type', async () => {
    const { client, newServer } = setUp();
    const subtotal = defineTask<number>('subtotal', { queue: 'totals', group: 'all' });
    const first = newServer().aggregate(note, { ...NEVER, maxSize: 2 }, ([a = 0, b = 0]) => subtotal.with(a + b));
    const second = newServer({ queues: ['totals'] }).aggregate(subtotal, { ...NEVER, maxSize: 2 }, (items, group) =>
      digest.with({ group, items }, { queue: 'totals' }),
    );
    const batches = noteBatches(second);
    await Promise.all([first.start(), second.start(), client.enqueueMany(notes([1, 2, 3, 4]))]);
    expect(await until(() => batches[0])).toEqual({ group: 'all', items: [3, 7] });
  });
});

describe('a member', () => {
  it('that is delayed joins when it is due', async () => {
    const { client, server, batches } = aggregating({ ...NEVER, maxSize: 2 });
    await client.enqueueMany([note.with(1, { group: 'g', delay: 200 }), note.with(2, { group: 'g' })]);
    await server.start();
    expect((await until(() => batches[0])).items).toEqual([2, 1]);
  });

  it('ends completed, and the function is told who it is', async () => {
    let seen: unknown;
    const { client, server } = aggregating({ gracePeriod: 0 }, (items, group, ctx) => {
      seen = ctx;
      return combine(items, group, ctx);
    });
    const handle = await client.enqueue(note, 1, { group: 'g', retention: '1h', metadata: { user: 7 } });
    expect((await handle.info())?.state).toBe('aggregating');
    await server.start();
    expect(await handle.result()).toBeUndefined();
    expect(seen).toMatchObject({ queue: 'default', members: [{ id: handle.id, metadata: { user: 7 } }] });
  });

  it('that is cancelled leaves its group, and the last one leaves no key', async () => {
    const { client, taskKeys } = setUp();
    const handles = await client.enqueueMany(notes(range(4), (item) => `g${item % 2}`));
    for (const handle of handles) expect(await handle.cancel()).toBe(true);
    expect(await taskKeys()).toEqual([]);
  });

  it.each(['cancelled', 'replaced'])('that is %s while the function runs is not used as it was', async (change) => {
    const { passed, open } = gate();
    let calls = 0;
    const { client, server, batches } = aggregating({ gracePeriod: 0 }, async (...args) => {
      calls++;
      await passed;
      return combine(...args);
    });
    const options = { group: 'g', unique: { key: 'k', ttl: '1h', onConflict: 'replace' } } as const;
    const [, handle] = await client.enqueueMany([...notes([1]), note.with(2, options)]);
    await server.start();
    await until(() => calls === 1);
    await (change === 'cancelled' ? handle?.cancel() : client.enqueue(note, 3, options));
    open();
    expect((await until(() => batches[0])).items).toEqual(change === 'cancelled' ? [1] : [1, 3]);
  });
});

describe('groups that wait', () => {
  it('are listed in pages', async () => {
    const { client, inspector } = aggregating(NEVER);
    await client.enqueueMany(notes(range(5), (item) => `user ${item % 3}`));
    const first = await inspector.groups('default', { limit: 2 });
    const second = await inspector.groups('default', { limit: 2, cursor: first.cursor });
    const listed = [...first.groups, ...second.groups].map(({ group, size }) => `${group}: ${size}`);
    expect([listed, second.cursor]).toEqual([['user 0: 2', 'user 1: 2', 'user 2: 1'], null]);
  });

  it('cause a warning only if no server aggregates their type', async () => {
    const { client, server, newServer } = aggregating(NEVER);
    await server.start();
    await client.enqueueMany([...notes([1]), defineTask('stray').with(null, { group: 'g' })]);
    const bystander = newServer();
    const warnings = record(bystander, 'warning');
    await bystander.start();
    const uncovered = () => warnings.filter(({ code }) => code === 'NO_AGGREGATOR');
    await until(() => uncovered().length > 0);
    expect(uncovered()).toMatchObject([{ message: expect.stringContaining("'stray' in 'default'") }]);
  });
});

it('refuses a bad registration', () => {
  const server = setUp().newServer();
  expect(() => server.aggregate(note, { gracePeriode: 1 } as never, combine)).toThrow("Did you mean 'gracePeriod'?");
  expect(() => server.aggregate(note, { maxSize: 0 }, combine)).toThrow('maxSize must be a whole number');
  expect(() => server.aggregate(note, {}, undefined as never)).toThrow('must be a function');
  expect(() => server.aggregate(note, {}, combine).aggregate('note', {}, combine)).toThrow('already');
});
