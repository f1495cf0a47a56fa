import { backend, until } from '@millrace/fixture';
import { chain, chord, defineTask, graph, type OutgoingTask, parallel, type Workflow } from 'millrace/client';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { range } from '../harness.js';
import { AWAY, echo, join, setUpStage, WAIT } from './stage.js';

describe('the shapes of a workflow', () => {
  test('a chain runs its steps in order across queues, and each reads the one before', async () => {
    const { client, newServer, ran } = setUpStage();
    await newServer().start();
    const flow = await client.submit(chain(echo.with('a'), join.with('b', AWAY), join.with('c')));
    expect(await flow.result(WAIT)).toBe('c(b(a))');
    expect(ran).toEqual(['a', 'b', 'c']);
  });

  test('results keep the shape and order in which the workflow was built', async () => {
    const { client, newServer } = setUpStage();
    await newServer().start();
    const inner = chord([echo.with('c', AWAY), chain(echo.with('d'), join.with('e'))], join.with('f'));
    const flow = await client.submit(parallel(echo.with('a', { delay: 50 }), parallel(echo.with('b'), inner)));
    expectTypeOf(flow.result).returns.resolves.toEqualTypeOf<[string, [string, string]]>();
    expect(await flow.result(WAIT)).toEqual(['a', ['b', 'f(c,e(d))']]);
  });

  test('a graph runs a shared dependency once', async () => {
    const { client, newServer, ran } = setUpStage();
    await newServer().start();
    const flow = await client.submit(
      graph({
        bottom: { task: join.with('bottom'), after: ['right', 'left'] },
        left: { task: join.with('left', AWAY), after: 'top' },
        right: { task: join.with('right'), after: ['top'] },
        top: echo.with('top'),
      }),
    );
    const result = await flow.result(WAIT);
    expectTypeOf(result.bottom).toEqualTypeOf<string>();
    expect(result).toEqual({
      top: 'top',
      left: 'left(top)',
      right: 'right(top)',
      bottom: 'bottom(right(top),left(top))',
    });
    expect(ran).toHaveLength(4);
  });

  test('an empty parallel ends at once, and still keeps what follows it waiting', async () => {
    const { client, newServer, ran } = setUpStage();
    expect(await (await client.submit(parallel([]))).result(WAIT)).toEqual([]);
    await newServer().start();
    expect(await (await client.submit(chord([], join.with('first')))).result(WAIT)).toBe('first()');
    const flow = await client.submit(chain(echo.with('a', { delay: 50 }), parallel([]), join.with('b')));
    expect(await flow.result(WAIT)).toBe('b()');
    expect(ran).toEqual(['first', 'a', 'b']);
  });

  test('a step reads the nearest earlier steps by definition or by name, with their types', async () => {
    const { client, newServer } = setUpStage();
    const date = defineTask<number, Date>('date');
    const read = defineTask<void, unknown[]>('read');
    const server = newServer();
    server.handle(date, (time) => new Date(time));
    server.handle(read, async (_, ctx) => {
      const dates = await ctx.results(date);
      expectTypeOf(dates).toEqualTypeOf<Date[]>();
      return [dates, await ctx.result('word'), await ctx.result(), await ctx.results('nothing'), ctx.workflow];
    });
    await server.start();
    const flow = await client.submit(
      chain(
        graph({ word: echo.with('w') }),
        date.with(1),
        chord([date.with(2), date.with(3)], echo.with('x')),
        read.with(),
      ),
    );
    const place = { queue: 'default', id: flow.id, step: 5 };
    expect(await flow.result(WAIT)).toEqual([[new Date(2), new Date(3)], 'w', 'x', [], place]);
  });

  test('a wide workflow fans out and in again, each step once', { timeout: 120_000 }, async () => {
    const { client, newServer, ran, inspector } = setUpStage();
    const words = range(backend() === 'embedded' ? 600 : 3000).map(String);
    const wide = words.map((word, index) => echo.with(word, index % 3 === 0 ? AWAY : {}));
    const flow = await client.submit(chain(echo.with('start'), chord(wide, join.with('end'))));
    await Promise.all([newServer().start(), newServer().start()]);
    expect(await flow.result(WAIT)).toBe(`end(${words})`);
    expect([ran[0], ran.length, ran.at(-1)]).toEqual(['start', words.length + 2, 'end']);

    const drawn = await inspector.workflows.get(flow, { limit: 10 });
    expect(drawn).toMatchObject({ truncated: true, steps: { length: 10 }, edges: { length: 16 } });
    expect(drawn?.steps.at(-1)).toMatchObject({ type: 'join', state: 'completed' });
  });

  test('a graph of more entries than one join holds gives each result under its name', async () => {
    const { client, newServer } = setUpStage();
    await newServer().start();
    const names = [...range(300).map((index) => `n${index}`), '__proto__'];
    const flow = await client.submit(graph(Object.fromEntries(names.map((name) => [name, echo.with(name)]))));
    expect(Object.entries(await flow.result(WAIT))).toEqual(names.map((name) => [name, name]));
  });

  test("a step's delay counts from when it is released", async () => {
    const { client, newServer, inspector } = setUpStage();
    const first = echo.with('a', { id: 'a', delay: 30, retention: '1m' });
    await client.submit(chain(first, echo.with('b', { id: 'b', delay: '1h' })));
    await newServer().start();
    await until(async () => (await inspector.get('default', 'b'))?.state === 'scheduled');
    const [a, b] = [await inspector.get('default', 'a'), await inspector.get('default', 'b')];
    expect(Number(b?.runAt) - Number(a?.finishedAt)).toBeGreaterThanOrEqual(3_600_000);
  });
});

describe('submitting', () => {
  test('steps are stored in their own queues with no server running', async () => {
    const { client, inspector } = setUpStage();
    const flow = await client.submit(chord([echo.with('a'), echo.with('b', AWAY)], join.with('c', AWAY)), {
      name: 'N',
    });
    expect(await inspector.stats('default')).toMatchObject({ pending: 1, waiting: 0 });
    expect(await inspector.stats('away')).toMatchObject({ pending: 1, waiting: 1 });
    expect(await flow.info()).toMatchObject({
      name: 'N',
      state: 'running',
      counts: { total: 3, running: 2, waiting: 1 },
    });
    await expect(flow.result({ timeout: 20 })).rejects.toMatchObject({ code: 'WAIT_TIMEOUT' });
  });

  test('submits with one id make one workflow, which any client finds again', async () => {
    const { client, newClient, newServer, ran } = setUpStage();
    const work = chain(echo.with('a', AWAY), join.with('b'));
    const flows = await Promise.all([client, newClient()].map((each) => each.submit(work, { id: 'order:1' })));
    expect(flows.map(({ duplicate }) => duplicate).sort()).toEqual([false, true]);
    await newServer().start();
    expect(await (await newClient().workflow('order:1')).result(WAIT)).toBe('b(a)');
    expect(ran).toEqual(['a', 'b']);
    await expect(client.workflow('order:2')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test('onEnqueue sees every step, and its metadata reaches the handler', async () => {
    const [seen, ended]: [OutgoingTask[], unknown[]] = [[], []];
    const { client, newServer } = setUpStage({
      onEnqueue: (task) => {
        task.metadata.trace = `t${seen.push(task)}`;
        return (error) => void ended.push(error);
      },
    });
    const trace = defineTask<void, unknown>('trace');
    const server = newServer();
    server.handle(trace, (_, ctx) => [ctx.id, ctx.metadata.trace]);
    await server.start();
    const flow = await client.submit(chain(trace.with(), trace.with(undefined, AWAY)));
    expect(await flow.result(WAIT)).toEqual([seen[1]?.id, 't2']);
    expect(ended).toEqual([undefined, undefined]);
  });

  test('closing the client lets a submit end first', async () => {
    const { newClient, inspector } = setUpStage();
    const client = newClient();
    const submitted = client.submit(chain(echo.with('a'), echo.with('b')));
    await client.close();
    expect(await inspector.workflows.get(await submitted)).toMatchObject({ state: 'running' });
    await expect(client.submit(echo.with('c'))).rejects.toMatchObject({ code: 'CLOSED' });
  });

  const step = echo.with('x');
  const loop = { kind: 'chain', members: [] as unknown[] };
  loop.members.push(loop);
  test.each<[string, unknown, RegExp]>([
    [
      'a cycle',
      graph({ z: { task: step, after: 'a' }, a: { task: step, after: 'b' }, b: { task: step, after: 'a' } }),
      /cycle.*: a after b after a\./,
    ],
    ['an entry that waits for itself', graph({ a: { task: step, after: 'a' } }), /a after a/],
    ['an unknown name', graph({ build: step, b: { task: step, after: 'biuld' as never } }), /Did you mean 'build'/],
    ['an empty chain', chain([]), /at least one step/],
    [
      'a definition in place of a task',
      chain(step, parallel(step, echo as never)),
      /workflow\[1\]\[1\] must come from/,
    ],
    ['a workflow that holds itself', loop, /nested 1,000 deep/],
    ['a unique step', chain(step, echo.with('x', { unique: { ttl: '1m' } })), /Step 1 .* 'unique'/],
    ['two steps with one id', parallel(echo.with('x', { id: 'i' }), echo.with('y', { id: 'i' })), /the id 'i'/],
  ])('%s is refused, and nothing is stored', async (_, work, message) => {
    const { client, taskKeys } = setUpStage();
    const refusal = { code: 'INVALID_WORKFLOW', message: expect.stringMatching(message) };
    await expect(client.submit(work as Workflow)).rejects.toMatchObject(refusal);
    expect(await taskKeys()).toEqual([]);
  });

  test('a bad payload or option names its place, and nothing is stored', async () => {
    const { client, taskKeys } = setUpStage();
    const steps = [...range(1500).map(() => step), echo.with((() => {}) as never)];
    await expect(client.submit(parallel(steps))).rejects.toThrow(/because of step 1500 \('echo'\)/);
    await expect(client.submit(step, { onFailur: 'cancel' } as never)).rejects.toThrow(/Did you mean 'onFailure'/);
    expect(await taskKeys()).toEqual([]);
  });
});
