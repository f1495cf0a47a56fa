import { until } from '@millrace/fixture';
import { chain, defineTask } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { aborted, range } from '../harness.js';
import { inspect } from './inspect.js';

const job = defineTask<unknown>('job');
const later = { delay: '1h' };

describe('one task', () => {
  it('is shown with its history, and runs again with all its retries', async () => {
    const { client, inspector, newServer, untilCount } = inspect();
    const attempts: number[] = [];
    const server = newServer();
    server.handle(job, (_, ctx) => {
      if (attempts.push(ctx.attempt) <= 2) throw new TypeError('Not yet');
      return 'done';
    });
    await server.start();
    const { id } = await client.enqueue(job, new Date(5), { maxRetries: 1, backoff: '1h', retention: '1h' });
    await untilCount('retry', 1);
    await inspector.run('default', id);
    await untilCount('dead', 1);
    const failure = { outcome: 'failed', server: server.id, error: { name: 'TypeError', message: 'Not yet' } };
    expect(await inspector.get('default', id)).toMatchObject({ payload: new Date(5), attempts: [failure, failure] });

    await inspector.run('default', id);
    await untilCount('completed', 1);
    expect(attempts).toEqual([1, 2, 1]);
    expect(await inspector.get('default', id)).toMatchObject({ result: 'done', attempts: [failure, failure, {}] });
    expect(await inspector.get('default', 'other')).toBeNull();
  });

  it('loses a deadline that has passed when it is run again', async () => {
    const { client, inspector, runInOrder } = inspect();
    const { id } = await client.enqueue(job, 'late', { deadline: new Date(1e12) });
    await inspector.kill('default', id, 'Too late.');
    expect(await inspector.get('default', id)).toMatchObject({ state: 'dead', error: { message: 'Too late.' } });
    await inspector.run('default', id);
    expect(await runInOrder(1)).toEqual(['late']);
  });

  it('is rescheduled under the same id', async () => {
    const { client, inspector, runInOrder } = inspect();
    await client.enqueue(job, 1, { id: 'a' });
    const runAt = new Date(Date.UTC(2100, 0));
    await inspector.reschedule('default', 'a', { runAt });
    expect(await inspector.get('default', 'a')).toMatchObject({ state: 'scheduled', runAt });
    await inspector.reschedule('default', 'a', { delay: 20 });
    expect(await runInOrder(1)).toEqual([1]);
    await expect(inspector.reschedule('default', 'a', {})).rejects.toThrow('must have a delay or a runAt');
  });

  it('takes a new payload and options, and keeps its place unless its priority changes', async () => {
    const { client, inspector, runInOrder } = inspect();
    await client.enqueueMany(['a', 'b', 'c'].map((id) => job.with(id, { id, timeout: '1m', metadata: { old: 1 } })));
    await inspector.update('default', 'a', {
      payload: new Map([[1, 2]]),
      maxRetries: 3,
      timeout: null,
      metadata: { é: '/' },
    });
    await inspector.update('default', 'c', { priority: 'high' });
    const task = await inspector.get('default', 'a');
    expect([task?.maxRetries, task?.timeout, task?.metadata]).toEqual([3, 1_800_000, { é: '/' }]);
    await expect(inspector.update('default', 'b', { payload: () => {} })).rejects.toMatchObject({
      code: 'UNENCODABLE_VALUE',
    });
    await expect(inspector.update('default', 'b', { priorty: 'low' } as never)).rejects.toThrow("'priority'?");
    expect(await runInOrder(3)).toEqual(['c', new Map([[1, 2]]), 'b']);
  });

  it('keeps its turn in an ordered key when its priority changes', async () => {
    const { client, inspector, runInOrder } = inspect();
    await client.enqueueMany(['a', 'b', 'c'].map((id) => job.with(id, { id, key: 'k', ordered: true })));
    await inspector.update('default', 'a', { priority: 'low' });
    await inspector.update('default', 'c', { priority: 'critical' });
    expect(await runInOrder(3)).toEqual(['a', 'b', 'c']);
  });

  it('is kept for longer when its retention is raised after it has finished', async () => {
    const { client, inspector } = inspect();
    const { id } = await client.enqueue(job, 1, { retention: '1m' });
    expect(await inspector.cancel('default', id, 'Not wanted.')).toBe(true);
    await inspector.update('default', id, { retention: '1d' });
    const { expiresAt, finishedAt, cancelReason } = (await inspector.get('default', id)) ?? {};
    expect([Number(expiresAt) - Number(finishedAt), cancelReason]).toEqual([86_400_000, 'Not wanted.']);
    expect(await inspector.cancel('default', id)).toBe(false);
  });

  it('can only be cancelled while it runs', async () => {
    const { client, inspector, newServer, untilCount } = inspect();
    const server = newServer();
    server.handle(job, (_, ctx) => aborted(ctx.signal));
    await server.start();
    const { id } = await client.enqueue(job, 1, { retention: '1h' });
    await untilCount('active', 1);
    for (const action of ['run', 'delete', 'kill'] as const) {
      await expect(inspector[action]('default', id)).rejects.toMatchObject({ code: 'WRONG_STATE' });
    }
    await expect(inspector.update('default', id, { priority: 'low' })).rejects.toThrow('because it is active');
    expect(await inspector.cancel('default', id)).toBe(true);
    await untilCount('cancelled', 1);
  });

  it('is reported when it does not exist', async () => {
    const { inspector, taskKeys } = inspect();
    await expect(inspector.run('default', 'x')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(inspector.update('default', 'x', { payload: 1 })).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect([await inspector.cancel('default', 'x'), await inspector.delete('default', 'x')]).toEqual([false, false]);
    expect([await inspector.queues(), await taskKeys()]).toEqual([[], []]);
  });

  it.each(['cancel', 'delete', 'kill'] as const)('lets go of its lock, key and waiters on %s', async (action) => {
    const { client, inspector, newServer, untilCount } = inspect();
    const options = { key: 'k', ordered: true, backoff: '1h', retention: '1h' };
    const server = newServer();
    server.handle(job, (payload) => (payload === 'stuck' ? Promise.reject(new Error('No')) : payload));
    const first = await client.enqueue(job, 'stuck', { ...options, unique: { ttl: '1h', key: 'u' } });
    const second = await client.enqueue(job, 'next', options);
    const ended = first.result().catch(({ code }) => code);
    await server.start();
    await untilCount('retry', 1);
    await inspector[action]('default', first.id);
    expect(await second.result()).toBe('next');
    expect(await ended).toBe({ cancel: 'TASK_CANCELLED', delete: 'NOT_FOUND', kill: 'TASK_FAILED' }[action]);
    expect((await client.enqueue(job, 1, { ...later, unique: { ttl: '1h', key: 'u' } })).duplicate).toBe(false);
  });

  it('shows its links, and is not run ahead of what it waits for', async () => {
    const { client, inspector, newServer, listAll, untilCount } = inspect();
    const first = await client.enqueue(job, 1, { ...later, retention: '1h' });
    const { id } = await client.enqueue(job, 2, { dependsOn: first });
    expect((await inspector.get('default', id))?.dependsOn).toEqual([{ queue: 'default', id: first.id }]);
    await expect(inspector.run('default', id)).rejects.toThrow('because it is waiting');

    const server = newServer();
    server.handle('parent', async (_, ctx) => ctx.waitFor(await ctx.spawn('child', job.with(3, later))));
    await server.start();
    const parent = await client.enqueue('parent');
    await untilCount('scheduled', 2);
    const [child] = await listAll('scheduled', { order: 'desc' });
    expect(child.parent).toEqual({ queue: 'default', id: parent.id });
    expect((await inspector.get('default', parent.id))?.children).toEqual([{ queue: 'default', id: child.id }]);
  });

  it('resumes its workflow when it is run again', async () => {
    const { client, inspector, listAll, runInOrder, untilCount } = inspect();
    await client.submit(chain(job.with('first'), job.with('second')));
    await untilCount('pending', 1);
    const [{ id }] = await listAll('pending');
    await inspector.kill('default', id);
    await inspector.run('default', id);
    expect(await runInOrder(2)).toEqual(['first', 'second']);
  });
});

describe('bulk actions', () => {
  it('change what the filter finds, in order, and report progress', async () => {
    const { client, inspector, payloads } = inspect();
    const runAt = Date.UTC(2100, 0);
    await client.enqueueMany(range(1200).map((n) => job.with(n, { runAt: runAt + n, metadata: { odd: n % 2 } })));
    const filter = { metadata: { odd: 1 } };
    expect(await inspector.count('default', 'scheduled', filter)).toBe(600);
    const reports = [];
    expect(await inspector.runAll('default', 'scheduled', { ...filter, onProgress: (p) => reports.push(p) })).toBe(600);
    expect(reports).toContainEqual({ phase: 'finding', done: 1200, total: 1200, changed: 0 });
    expect(reports.at(-1)).toEqual({ phase: 'changing', done: 600, total: 600, changed: 600 });
    expect(await payloads('pending', { limit: 1000 })).toEqual(range(600).map((n) => n * 2 + 1));
    expect(await inspector.count('default', 'scheduled')).toBe(600);
  });

  it('leave nothing behind', async () => {
    const { client, inspector, taskKeys } = inspect();
    const kinds = [{}, { key: 'k', ordered: true }, { unique: { ttl: '1h' } }, { group: 'g' }, later];
    await client.enqueueMany(range(200).map((n) => job.with(n, kinds[n % 5])));
    expect(await inspector.cancelAll('default', 'aggregating', { reason: 'No.' })).toBe(40);
    expect(await inspector.killAll('default', 'scheduled')).toBe(40);
    expect(await inspector.deleteAll('default', 'pending')).toBe(120);
    expect(await inspector.deleteAll('default', 'dead')).toBe(40);
    expect(await taskKeys()).toEqual([]);
  });

  it.each(['pending', 'scheduled'] as const)('end while producers keep adding to %s', async (state) => {
    const { client, inspector } = inspect();
    const add = (type: string, count: number) =>
      client.enqueueMany(range(count).map((n) => defineTask(type).with(n, state === 'scheduled' ? later : {})));
    await add('old', 1100);
    const adding = [];
    const deleted = await inspector.deleteAll('default', state, { onProgress: () => adding.push(add('new', 200)) });
    await Promise.all(adding);
    expect(deleted).toBe(1100);
    expect(await inspector.count('default', state, { type: 'new' })).toBe(adding.length * 200);
  });

  it('cancel running tasks', async () => {
    const { client, inspector, newServer, untilCount, taskKeys } = inspect();
    const server = newServer();
    server.handle(job, (_, ctx) => aborted(ctx.signal));
    await client.enqueueMany(range(5).map((n) => job.with(n)));
    await server.start();
    await untilCount('active', 5);
    expect(await inspector.cancelAll('default', 'active')).toBe(5);
    await until(async () => (await taskKeys()).length === 0);
  });

  it('stop at a signal, and refuse a state or a filter that makes no sense', async () => {
    const { client, inspector } = inspect();
    await client.enqueueMany(range(400).map((n) => job.with(n)));
    await expect(inspector.deleteAll('default', 'active')).rejects.toThrow('The state for deleteAll must be one of');
    await expect(inspector.deleteAll('default', 'pending', { typ: 'x' } as never)).rejects.toThrow("'type'?");
    await expect(inspector.deleteAll('default', 'pending', { type: '' })).rejects.toThrow('type must be text');
    const stop = new AbortController();
    let changed = 0;
    const onProgress = (progress) => {
      changed = progress.changed;
      if (changed > 0) stop.abort(new Error('Enough'));
    };
    await expect(inspector.deleteAll('default', 'pending', { signal: stop.signal, onProgress })).rejects.toThrow(
      'Enough',
    );
    expect(changed).toBeLessThan(400);
    expect(await inspector.count('default', 'pending')).toBe(400 - changed);
  });
});
