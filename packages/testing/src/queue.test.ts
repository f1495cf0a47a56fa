import { Client, chain, defineTask, parallel } from '@millrace/client';
import { describe, expect, it } from 'vitest';
import { createTestQueue } from './index.js';
import { job, names, open, START } from './queue.fixture.js';

describe('drain', () => {
  it('is when tasks run, and not before', async () => {
    const queue = await open();
    const member = defineTask<string>('member', { group: 'all' });
    queue.server.handle(job, ({ name }) => name.toUpperCase());
    queue.server.aggregate(member, { maxSize: 2 }, (words) => job.with({ name: words.join('') }));
    for (let round = 0; round < 2; round++) {
      const { id } = await queue.client.enqueue(job, { name: 'a' }, { metadata: { round } });
      await queue.client.enqueueMany([member.with('b'), member.with('c')]);
      await queue.assertEnqueued(job, { state: 'pending', count: 1 });
      await queue.assertEnqueued(member, { state: 'aggregating', count: 2 });
      const facts = { id, type: 'job', queue: 'default', attempt: 1, at: new Date(START), metadata: { round } };
      expect(await queue.drain()).toEqual([
        { ...facts, payload: { name: 'a' }, outcome: 'completed', result: 'A' },
        expect.objectContaining({ result: 'BC' }),
      ]);
    }
    expect(await queue.drain()).toEqual([]);
  });

  it('includes follow-ups in new queues, awaited or not, and leaves what is not due', async () => {
    const queue = await open();
    queue.server.handle(job, async ({ name }, ctx) => {
      await new Promise((resolve) => setTimeout(resolve, 5));
      if (name.length < 4) void ctx.enqueue(job, { name: `${name}x` }, { queue: `next-${name}` });
      else await ctx.enqueue(job, { name: 'later' }, { delay: 1 });
    });
    await queue.client.enqueue(job, { name: 'x' });
    expect(names(await queue.drain())).toEqual(['x', 'xx', 'xxx', 'xxxx']);
    await queue.assertEnqueued(job, { payload: { name: 'later' }, count: 1 });
  });

  it('finishes workflows across queues, and children', async () => {
    const queue = await open();
    const square = defineTask<number, number>('square', { queue: 'maths', partitions: 3 });
    const sum = defineTask<null, number>('sum');
    queue.server.handle(square, (n) => n * n);
    queue.server.handle(sum, async (_, ctx) => {
      const total = (await ctx.results(square)).reduce((a, b) => a + b);
      return ctx.waitFor(await ctx.spawn('again', square.with(total)));
    });
    const flow = await queue.client.submit(chain(parallel(square.with(1), square.with(2)), sum.with(null)));
    await queue.drain();
    expect((await flow.info())?.state).toBe('completed');
    expect(await flow.result()).toBe(25);
  });

  it('gets through a backlog and a large payload', async () => {
    const queue = await open({ concurrency: 500 });
    queue.server.handle(job, ({ name }) => name.length);
    const tasks = Array.from({ length: 1500 }, (_, n) => job.with({ name: `${n}` }, n % 3 ? {} : { key: `k${n}` }));
    await queue.client.enqueueMany([...tasks, job.with({ name: 'x'.repeat(4_000_000) })]);
    const runs = await queue.drain();
    expect(runs).toHaveLength(1501);
    expect(runs.some(({ result }) => result === 4_000_000)).toBe(true);
  });

  it('reports failures, after waiting for onDead', async () => {
    const told: string[] = [];
    const onDead = ({ type }: { type: string }) => new Promise((done) => setTimeout(() => done(told.push(type)), 20));
    const queue = await open({ onDead });
    await queue.client.enqueue('unknown', {}, { maxRetries: 0 });
    expect(await queue.drain()).toMatchObject([{ outcome: 'dead', error: { code: 'UNKNOWN_TYPE' } }]);
    expect(told).toEqual(['unknown']);
  });

  it('leaves a paused queue, and those that the server does not serve', async () => {
    const queue = await open({ queues: ['default'] });
    queue.server.handle(job, () => {});
    await queue.client.enqueueMany([job.with({ name: 'a' }), job.with({ name: 'b' }, { queue: 'other' })]);
    await queue.inspector.pause('default');
    expect(await queue.drain()).toEqual([]);
    await queue.inspector.resume('default');
    expect(names(await queue.drain())).toEqual(['a']);
  });

  it('names a task that would keep it going for ever, and can be used again', async () => {
    const queue = await open();
    queue.server.handle(job, ({ name }, ctx) => name === 'loop' && ctx.snooze(0));
    const handle = await queue.client.enqueue(job, { name: 'loop' });
    await expect(queue.drain({ maxRuns: 20 })).rejects.toThrow(/More than 20 attempts .* the last of 'job'/);
    await handle.cancel();
    await queue.client.enqueue(job, { name: 'fine' });
    expect(names(await queue.drain())).toEqual(['fine']);
  });

  it("fails with a listener's error, unless the test listens for errors", async () => {
    const queue = await open();
    queue.server.handle(job, () => {}).on('completed', () => expect(1).toBe(2));
    await queue.client.enqueue(job, { name: 'a' });
    await expect(queue.drain()).rejects.toThrow('expected 1 to be 2');
    queue.server.on('error', () => {});
    await queue.client.enqueue(job, { name: 'b' });
    expect(names(await queue.drain())).toEqual(['b']);
  });

  it('refuses to be called from a handler', async () => {
    const queue = await open();
    queue.server.handle(job, () => queue.clock.advance('1h'));
    await queue.client.enqueue(job, { name: 'a' });
    await expect(queue.drain({ throwOnFailure: true })).rejects.toThrow('call none of them from a handler');
  });

  it('serves a call that has only just begun', async () => {
    const queue = await open();
    queue.server.handle(job, ({ name }) => name);
    const answer = queue.client.call(job, { name: 'a' }, { queue: 'new' });
    expect(await queue.drain()).toHaveLength(1);
    expect(await answer).toBe('a');
  });
});

it("runs until the code under test has its results, also with the code's own client", async () => {
  const queue = await open();
  const own = new Client(queue.connection);
  queue.server.handle(job, ({ name }) => `${name}!`);
  const twice = async () => own.call(job, { name: (await own.call(job, { name: 'a' })) as string });
  expect(await queue.runUntil(twice())).toBe('a!!');
  await expect(queue.runUntil(Promise.reject(new Error('Mine')))).rejects.toThrow('Mine');
  await expect(queue.runUntil(twice as never)).rejects.toThrow('must be a promise');
  await own.close();
});

it('shares nothing between queues', async () => {
  const [one, other] = await Promise.all([open(), open()]);
  await one.client.enqueue(job, { name: 'a' });
  await other.assertNotEnqueued();
});

it('closes while a handler hangs', async () => {
  const queue = await open();
  const started = new Promise<AbortSignal>((resolve) => {
    queue.server.handle(job, (_, ctx) => new Promise(() => resolve(ctx.signal)));
  });
  await queue.client.enqueue(job, { name: 'a' });
  const draining = expect(queue.drain()).rejects.toMatchObject({ code: 'CLOSED' });
  const signal = await started;
  await queue[Symbol.asyncDispose]();
  await draining;
  expect(signal.aborted).toBe(true);
  await expect(queue.run(job, { name: 'b' })).rejects.toMatchObject({ code: 'CLOSED' });
});

it('refuses bad options', async () => {
  await expect(createTestQueue({ concurency: 1 } as never)).rejects.toThrow("Did you mean 'concurrency'?");
  await expect(createTestQueue({ redis: 'x' } as never)).rejects.toThrow("Unknown option 'redis'");
  await expect(createTestQueue({ now: 'today' })).rejects.toThrow('now must be a time');
  await expect(createTestQueue({ concurrency: 0 })).rejects.toThrow('concurrency must be');
  const schedules = { bad: { cron: 'often', task: job.with({ name: 'a' }) } };
  await expect(createTestQueue({ schedules })).rejects.toMatchObject({ code: 'INVALID_SCHEDULE' });
});
