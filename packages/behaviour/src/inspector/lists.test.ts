import { connect } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { gate, range } from '../harness.js';
import { inspect } from './inspect.js';

const job = defineTask<unknown>('job');

describe('list', () => {
  it('pages through pending tasks by priority, and says when the last page has come', async () => {
    const { client, inspector, payloads } = inspect();
    await client.enqueueMany(range(4).map((n) => job.with(n)));
    await client.enqueue(job, 'keyed', { key: 'k' });
    await client.enqueue(job, 'urgent', { priority: 'critical' });
    const expected = ['urgent', 0, 1, 2, 3, 'keyed'];
    for (const limit of [1, 2, 4, 6, 50]) expect(await payloads('pending', { limit })).toEqual(expected);
    expect(await payloads('pending', { limit: 4, order: 'desc' })).toEqual([...expected].reverse());
    expect((await inspector.list('default', 'pending', { limit: 6 })).cursor).toBeNull();
    expect(await inspector.list('default', 'dead')).toEqual({ tasks: [], cursor: null });
  });

  it('shows an id that was deleted and used again once, in its new place', async () => {
    const { client, inspector, payloads } = inspect();
    await client.enqueueMany(['a', 'b', 'c'].map((id) => job.with(id, { id })));
    await inspector.delete('default', 'b');
    await client.enqueue(job, 'b again', { id: 'b' });
    expect(await payloads('pending', { limit: 1 })).toEqual(['a', 'c', 'b again']);
  });

  it.each(['pending', 'scheduled'] as const)('keeps its place in %s while tasks around it go', async (state) => {
    const { client, inspector } = inspect();
    const runAt = state === 'scheduled' ? Date.now() + 3_600_000 : undefined;
    const ids = ['A', 'B', 'Z', 'a', 'b', 'z', 'é', '日'];
    await client.enqueueMany(ids.map((id) => job.with(id, { id, runAt })));
    const seen = [];
    let cursor = null;
    do {
      const page = await inspector.list('default', state, { limit: 3, cursor });
      for (const { id } of page.tasks) await inspector.delete('default', id);
      seen.push(...page.tasks.map(({ id }) => id));
      cursor = page.cursor;
    } while (cursor);
    expect(seen).toEqual(ids);
  });

  it('lists active tasks with their server, and finished ones latest first', async () => {
    const { client, newServer, listAll, payloads, untilCount } = inspect();
    const [server, running] = [newServer(), gate()];
    server.handle(job, (n) => running.passed.then(() => `result ${n}`));
    await client.enqueueMany(range(3).map((n) => job.with(n, { retention: '1h' })));
    await server.start();
    await untilCount('active', 3);
    const active = await listAll('active', { limit: 2 });
    expect(active.map((task) => [task.payload, task.server])).toEqual(range(3).map((n) => [n, server.id]));
    running.open();
    await untilCount('completed', 3);
    await (await client.enqueue(job, 'last', { retention: '2h' })).result();
    expect((await listAll('completed'))[0]).toMatchObject({ payload: 'last', result: 'result last' });
    expect(await payloads('active')).toEqual([]);
  });

  it('leaves out a large payload, which get has', async () => {
    const { client, inspector, listAll } = inspect();
    const payload = 'x'.repeat(40_000);
    const [{ id }] = await client.enqueueMany(range(40).map(() => job.with(payload, { metadata: { a: 1 } })));
    const tasks = await listAll('pending');
    expect(tasks).toHaveLength(40);
    expect(tasks[0]).toMatchObject({ type: 'job', metadata: { a: 1 }, unreadable: { code: 'PAYLOAD_TOO_LARGE' } });
    expect((await inspector.get('default', id))?.payload).toBe(payload);
    expect(await inspector.count('default', 'pending', { search: 'XXX' })).toBe(40);
  });

  it('shows a damaged record as unreadable, and never miscounts for it', async () => {
    const { client, inspector, listAll, prefix } = inspect();
    await client.enqueue(job, 1, { id: 'bad', priority: 'high' });
    await client.enqueue(job, 2, { id: 'good' });
    await connect().set(`${prefix}:{default}:task:bad`, 'garbage');
    expect((await listAll('pending')).map((task) => task.unreadable?.code)).toEqual(['CORRUPT_RECORD', undefined]);
    await expect(inspector.delete('default', 'bad')).rejects.toMatchObject({ code: 'CORRUPT_RECORD' });
    expect((await inspector.stats('default')).priorities).toMatchObject({ high: 1, normal: 1 });
  });

  it('names what is wrong with its arguments', async () => {
    const { client, inspector } = inspect();
    await client.enqueueMany(range(2).map((n) => job.with(n)));
    const { cursor } = await inspector.list('default', 'pending', { limit: 1 });
    const list = (state, options?) => inspector.list('default', state, options);
    await expect(list('failed')).rejects.toThrow(/state must be one of/);
    await expect(list('dead', { limt: 1 })).rejects.toThrow("Did you mean 'limit'?");
    await expect(list('dead', { limit: 0 })).rejects.toMatchObject({ code: 'INVALID_OPTION', path: 'limit' });
    await expect(list('dead', { since: 'yesterday' })).rejects.toMatchObject({ path: 'since' });
    await expect(list('dead', { cursor: 'nonsense' })).rejects.toMatchObject({ path: 'cursor' });
    await expect(list('dead', { cursor })).rejects.toMatchObject({ path: 'cursor' });
    await expect(inspector.list('a b', 'dead')).rejects.toMatchObject({ code: 'INVALID_NAME' });
  });
});

describe('filters', () => {
  it('choose by type, key, priority, metadata and text', async () => {
    const { client, payloads, listAll } = inspect();
    await client.enqueue('report:daily', 1, { metadata: { tenant: 42, note: 'n'.repeat(2000) } });
    await client.enqueue('report:weekly', 2, { key: 'Acme', priority: 'low' });
    await client.enqueue('email', { to: new Set(['Zoë@Example.com']) }, { id: 'mail-1', metadata: { tenant: 7 } });
    expect(await payloads('pending', { type: 'report:*' })).toEqual([1, 2]);
    expect(await payloads('pending', { type: 'report' })).toEqual([]);
    expect(await payloads('pending', { key: 'Acme' })).toEqual([2]);
    expect(await payloads('pending', { type: 'report:*', priority: 'normal' })).toEqual([1]);
    expect(await payloads('pending', { metadata: { tenant: '42' } })).toEqual([1]);
    expect(await payloads('pending', { search: 'acme' })).toEqual([2]);
    expect(await listAll('pending', { search: 'ZOË@example' })).toMatchObject([{ id: 'mail-1' }]);
    expect(await payloads('pending', { search: 'zoë', searchPayloads: false })).toEqual([]);
  });

  it('choose by time', async () => {
    const { client, inspector, payloads, listAll } = inspect();
    const start = Date.UTC(2100, 0);
    await client.enqueueMany(range(4).map((n) => job.with(n, { runAt: start + n })));
    expect(await payloads('scheduled', { timeField: 'runAt', since: start + 1, until: start + 3 })).toEqual([1, 2]);
    expect(await payloads('scheduled', { since: start })).toEqual([]);
    await inspector.killAll('default', 'scheduled');
    const [{ finishedAt }] = await listAll('dead');
    expect(await payloads('dead', { since: finishedAt })).toHaveLength(4);
    expect(await payloads('dead', { until: finishedAt })).toEqual([]);
  });

  it('find a rare task far down, at once or within a scan limit', async () => {
    const { client, inspector, payloads } = inspect();
    await client.enqueueMany(range(1500).map((n) => job.with(n)));
    await client.enqueue('rare', 'needle');
    expect((await inspector.list('default', 'pending', { type: 'rare' })).tasks).toHaveLength(1);
    const first = await inspector.list('default', 'pending', { type: 'rare', scanLimit: 200 });
    expect(first).toEqual({ tasks: [], cursor: expect.any(String) });
    expect(await payloads('pending', { type: 'rare', scanLimit: 200 })).toEqual(['needle']);
  });
});

describe('errorGroups', () => {
  it('groups errors that differ only in their values, and retries one group', async () => {
    const { inspector, die, payloads } = inspect();
    const timeouts = ['connect ETIMEDOUT 10.0.0.1:5432', 'connect ETIMEDOUT 10.0.3.7:6379', 'connect ETIMEDOUT db2:1'];
    await die([...timeouts, "No user 'ann'", "No user 'bob'", 'HTTP 404', 'HTTP 503']);
    const { groups, complete } = await inspector.errorGroups('default');
    expect(groups.map(({ pattern, count }) => [pattern, count]).sort()).toEqual([
      ['HTTP 404', 1],
      ['HTTP 503', 1],
      ["No user '*'", 2],
      ['connect ETIMEDOUT *', 3],
    ]);
    expect(complete).toBe(true);
    expect(groups[0]).toMatchObject({ name: 'NonRetryableError', types: ['fail'], example: { queue: 'default' } });
    expect((await inspector.errorGroups('default', { scanLimit: 2 })).complete).toBe(false);
    expect((await inspector.errorGroups('default', { search: 'user' })).groups).toHaveLength(1);

    expect(await inspector.runAll('default', 'dead', { errorGroup: groups[0].id })).toBe(3);
    expect(await payloads('pending')).toEqual(timeouts);
  });
});
