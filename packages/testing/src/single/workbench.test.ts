import { defineTask } from '@millrace/client';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { job, names, open, START } from '../queue.fixture.js';

it('gives the handler a real context, inside the middleware', async () => {
  const queue = await open();
  const mail = defineTask<null, unknown>('mail', { queue: 'critical', maxRetries: 4, key: 'k' });
  queue.server.use(async (_, next) => ({ wrapped: await next() }));
  queue.server.handle(mail, async (_, ctx) => {
    await ctx.progress(50);
    const { id, queue, attempt, maxRetries, metadata, key, enqueuedAt } = ctx;
    return { id, queue, attempt, maxRetries, metadata, key, enqueuedAt, step: await ctx.step('one', () => 1) };
  });
  const facts = { queue: 'critical', attempt: 1, maxRetries: 4, key: 'k', enqueuedAt: new Date(START), step: 1 };
  expect(await queue.run(mail, null, { id: 'mine', metadata: { user: 7 } })).toEqual({
    wrapped: { ...facts, id: 'mine', metadata: { user: 7 } },
  });
});

it('runs nothing else, and leaves its follow-ups queued', async () => {
  const queue = await open();
  const seen: string[] = [];
  queue.server.handle(job, async ({ name }, ctx) => {
    seen.push(name);
    if (name === 'single') await ctx.enqueue(job, { name: 'follow-up' });
  });
  await queue.client.enqueue(job, { name: 'earlier' }, { priority: 'critical', exclusive: true });
  await queue.run(job.with({ name: 'single' }));
  expect(seen).toEqual(['single']);
  expect(names(await queue.drain())).toEqual(['earlier', 'follow-up']);
});

it('encodes and validates the payload and the result', async () => {
  const queue = await open();
  const typed = defineTask('typed', { schema: z.string().transform(Number), result: z.number().positive() });
  queue.server.handle(typed, (number) => number - 1).handle('echo', (payload) => payload);
  queue.server.handle('odd', () => ({ method() {} }));
  expect(await queue.run(typed, '3')).toBe(2);
  await expect(queue.run(typed, 3 as never)).rejects.toMatchObject({ code: 'INVALID_PAYLOAD' });
  await expect(queue.run('typed', 3)).rejects.toMatchObject({ code: 'INVALID_PAYLOAD' });
  await expect(queue.run(typed, '1')).rejects.toThrow('result');

  const payload = { at: new Date(5), ids: new Set([1n]) };
  const echoed = await queue.run('echo', payload);
  expect(echoed).toEqual(payload);
  expect(echoed).not.toBe(payload);
  await expect(queue.run('echo', { call() {} })).rejects.toMatchObject({ code: 'UNENCODABLE_VALUE' });
  expect(await queue.run('odd')).toHaveProperty('method');
  await expect(queue.run('odd', null, { retention: '1h' })).rejects.toMatchObject({ code: 'UNENCODABLE_VALUE' });
});

it('rejects with the very error of its one attempt, and leaves no retry behind', async () => {
  const queue = await open();
  const error = new RangeError('Too far');
  let calls = 0;
  queue.server.handle(job, ({ name }) => (++calls && name === 'bad' ? Promise.reject(error) : name));
  await expect(queue.run(job, { name: 'bad' }, { backoff: 0 })).rejects.toBe(error);
  await queue.clock.advance('1h');
  expect(await queue.run(job, { name: 'good' })).toBe('good');
  expect(calls).toBe(2);
  await expect(queue.run('jbo')).rejects.toThrow("Did you mean 'job'?");
});

it('starts at a later attempt', async () => {
  const queue = await open();
  const attempts: number[] = [];
  queue.server.handle(job, (_, ctx) => attempts.push(ctx.attempt));
  await queue.run(job, { name: 'a' }, { attempt: 3, maxRetries: 2 });
  expect(attempts).toEqual([3]);
  await expect(queue.run(job, { name: 'a' }, { attempt: 4, maxRetries: 2 })).rejects.toThrow('must be at most 3');
  await expect(queue.run(job, { name: 'a' }, { delay: 1 } as never)).rejects.toThrow("Unknown option 'delay'");
});

it("is not held up by the definition's delay, group, lock or limit", async () => {
  const queue = await open();
  const slow = defineTask('slow', { delay: '1h', group: 'g' });
  const rare = defineTask('rare', { unique: { ttl: '1d', throttle: true }, rateLimit: { limit: 1, per: '1d' } });
  queue.server.handle('*', (_, ctx) => ctx.type);
  for (const task of [slow, rare, rare]) expect(await queue.run(task, null)).toBe(task.type);
});

it('runs the children that the handler waits for', async () => {
  const queue = await open();
  queue.server.handle('parent', async (name: string, ctx) => ctx.waitFor(await ctx.spawn('one', job.with({ name }))));
  queue.server.handle(job, ({ name }) => (name === 'bad' ? Promise.reject(new Error('Child failed')) : name));
  expect(await queue.run('parent', 'good')).toBe('good');
  await expect(queue.run('parent', 'bad')).rejects.toThrow('Child failed');
});

it('tells of a snooze, a hold and a timeout', async () => {
  const queue = await open();
  queue.server.handle('snooze', (_, ctx) => ctx.snooze('1m')).handle('hold', (_, ctx) => ctx.holdBack('1m'));
  queue.server.handle('hang', (_, { signal }) => new Promise((end) => signal.addEventListener('abort', end)));
  await expect(queue.run('snooze')).rejects.toMatchObject({ code: 'SNOOZED', value: 60_000 });
  await expect(queue.run('hold')).rejects.toMatchObject({ code: 'SNOOZED' });
  await expect(queue.run('hang', null, { timeout: 20 })).rejects.toMatchObject({ code: 'TIMEOUT' });
});
