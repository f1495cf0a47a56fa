import { until } from '@millrace/fixture';
import { chain, defineTask } from 'millrace/client';
import type { Context } from 'millrace/server';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { AWAY, echo, join, setUpStage, WAIT } from './stage.js';

const parent = defineTask<void, unknown>('parent', { retention: '1m', backoff: 1 });

async function setUpParent(handler: (ctx: Context) => unknown, concurrency = 10) {
  const stage = setUpStage();
  const server = stage.newServer({ concurrency });
  server.handle(parent, (_, ctx) => handler(ctx));
  await server.start();
  return { ...stage, server };
}

describe('children', () => {
  test('a parent waits for rounds of children without a slot, a retry or its catch block', async () => {
    const caught: unknown[] = [];
    const { client, ran } = await setUpParent(async ({ spawn, waitFor }) => {
      try {
        const words = await waitFor(await spawn('first', [echo.with('a'), echo.with('b', AWAY)]));
        expectTypeOf(words).toEqualTypeOf<[string, string]>();
        return await waitFor(await spawn('second', chain(echo.with(words.join('+')), join.with('c'))));
      } catch (error) {
        caught.push(error);
      }
    }, 1);
    const handle = await client.enqueue(parent, undefined, { maxRetries: 0 });
    expect(await handle.result(WAIT)).toBe('c(a+b)');
    expect([ran.toSorted(), caught]).toEqual([['a', 'a+b', 'b', 'c'], []]);
  });

  test('middleware unwinds when the parent is suspended', async () => {
    const { client, server } = await setUpParent(async (ctx) => ctx.waitFor(await ctx.spawn('c', echo.with('a'))), 1);
    const trail: string[] = [];
    server.use(async (ctx, next) => {
      try {
        return await next();
      } finally {
        trail.push(ctx.type);
      }
    });
    expect(await client.call(parent, undefined, { wait: '60s' })).toBe('a');
    expect(trail).toEqual(['parent', 'echo', 'parent']);
  });

  test('the Inspector shows the links, and cancelling the parent cancels its children', async () => {
    const { client, inspector, taskKeys } = await setUpParent(async (ctx) => {
      await ctx.waitFor(await ctx.spawn('late', [echo.with('a', { id: 'child', delay: '1h', ...AWAY })]));
    });
    const handle = await client.enqueue(parent, undefined, { retention: 0 });
    await until(async () => (await handle.info())?.state === 'waiting');
    expect(await handle.info()).toMatchObject({
      children: [{ queue: 'away', id: 'child' }],
      spawned: [{ name: 'late', total: 1 }],
    });
    const child = await until(() => inspector.get('away', 'child'));
    expect(child.parent).toEqual({ queue: 'default', id: handle.id });
    await handle.cancel();
    await until(async () => (await taskKeys()).length === 0);
  });

  test('children outlive a parent that does not wait, and then nothing is left', async () => {
    const { client, ran, taskKeys } = await setUpParent((ctx) => ctx.spawn('c', echo.with('a', { delay: 100 })));
    await client.enqueue(parent, undefined, { retention: 0 });
    await until(async () => ran.length === 1 && (await taskKeys()).length === 0);
  });

  test('a dead child kills its parent, and retrying both goes on from there', async () => {
    const { client, inspector, ran, broken } = await setUpParent(async (ctx) =>
      ctx.waitFor(await ctx.spawn('c', chain(echo.with('a'), echo.with('b', { id: 'b' })))),
    );
    broken.add('b');
    const handle = await client.enqueue(parent, undefined);
    await expect(handle.result(WAIT)).rejects.toMatchObject({ cause: { message: 'b is broken' } });
    broken.clear();
    await inspector.run('default', 'b');
    await until(async () => (await inspector.workflows.list({ state: 'completed' })).workflows.length === 1);
    await inspector.run('default', handle.id);
    expect(await handle.result(WAIT)).toBe('b');
    expect(ran).toEqual(['a', 'b', 'b']);
  });

  test('a parent can see how each child ended', async () => {
    const { client, broken } = await setUpParent(async (ctx) => {
      const children = await ctx.spawn('c', [echo.with('a'), echo.with('b')], { onFailure: 'continue' });
      return ctx.waitForOutcomes(children);
    });
    broken.add('a');
    expect(await client.call(parent, undefined, { wait: '60s' })).toMatchObject([
      { state: 'dead', error: { message: 'a is broken' } },
      { state: 'completed', result: 'b' },
    ]);
  });

  test('a step of a workflow can have children, and they their own', async () => {
    const { client, server } = await setUpParent(() => {}, 2);
    const fibonacci = defineTask<number, number>('fibonacci');
    server.handle(fibonacci, async (n, ctx) => {
      if (n < 2) return n;
      const [a, b] = await ctx.waitFor(await ctx.spawn('parts', [fibonacci.with(n - 1), fibonacci.with(n - 2, AWAY)]));
      return a + b;
    });
    expect(await (await client.submit(chain(fibonacci.with(6), join.with('end')))).result(WAIT)).toBe('end(8)');
  });
});

describe('ctx.step', () => {
  test('a retry skips the steps that are done, and a rerun of a completed task does not', async () => {
    const calls: string[] = [];
    const { client, inspector } = await setUpParent(async (ctx) => {
      await ctx.step('nothing', () => void calls.push('nothing'));
      const date = await ctx.step('date', () => new Date(calls.push('date')));
      await ctx.step('flaky', () => {
        if (calls.push('flaky') === 3) throw new Error('Not yet');
      });
      return date;
    });
    const handle = await client.enqueue(parent, undefined);
    expect(await handle.result(WAIT)).toEqual(new Date(2));
    expect(calls).toEqual(['nothing', 'date', 'flaky', 'flaky']);
    await inspector.run('default', handle.id);
    expect(await handle.result(WAIT)).toEqual(new Date(6));
  });

  test('what it stored goes with the task', async () => {
    let done = false;
    const { client, taskKeys } = await setUpParent(async (ctx) => {
      done = await ctx.step('only', () => true);
    });
    await client.enqueue(parent, undefined, { retention: 0 });
    await until(async () => done && (await taskKeys()).length === 0);
  });

  test('a name used twice in one attempt is refused, not skipped', async () => {
    const { client } = await setUpParent(async (ctx) => {
      for (const amount of [1, 2]) await ctx.step('charge', () => amount);
    });
    await expect(client.call(parent, undefined, { wait: '60s' })).rejects.toThrow("twice with the name 'charge'");
  });
});
