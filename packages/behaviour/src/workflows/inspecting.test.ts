import { until } from '@millrace/fixture';
import { chain, graph, parallel } from 'millrace/client';
import { expect, test } from 'vitest';
import { range } from '../harness.js';
import { AWAY, echo, setUpStage } from './stage.js';

test('get draws the steps with their live states, and the edges between them', async () => {
  const { client, newServer, inspector, ran, stuck } = setUpStage();
  stuck.add('b');
  await newServer().start();
  const diamond = graph({
    a: echo.with('a'),
    b: { task: echo.with('b', AWAY), after: 'a' },
    c: { task: echo.with('c', { delay: '1h' }), after: 'a' },
  });
  const flow = await client.submit(chain(diamond, echo.with('d')));
  await until(() => ran.includes('b'));

  const drawn = await inspector.workflows.get(flow.id);
  expect(drawn).toMatchObject({ id: flow.id, state: 'running', truncated: false });
  expect(drawn?.steps.map(({ name, queue, state }) => [name, queue, state])).toEqual([
    ['a', 'default', 'completed'],
    ['b', 'away', 'active'],
    ['c', 'default', 'scheduled'],
    [undefined, 'default', 'waiting'],
  ]);
  expect(drawn?.edges.map(({ from, to }) => `${from}>${to}`)).toEqual(['0>1', '0>2', '1>3', '2>3']);
  const task = await inspector.get('away', drawn?.steps[1]?.id as string);
  expect(task?.workflow).toEqual({ queue: 'default', id: flow.id, step: 1 });
  expect(await inspector.workflows.get('unknown')).toBeNull();
});

test('list pages through all queues, newest first, by state and queue', async () => {
  const { client, inspector } = setUpStage();
  for (const index of range(5)) await client.submit(echo.with('x', index % 2 ? AWAY : {}), { id: `w${index}` });
  expect(await inspector.workflows.cancel('w3', 'Why not')).toBe(true);
  const ids = async (options: Parameters<typeof inspector.workflows.list>[0]) => {
    const { workflows, cursor } = await inspector.workflows.list(options);
    return { ids: workflows.map(({ id }) => id).join(), cursor };
  };
  const first = await ids({ limit: 3 });
  expect(first.ids).toBe('w4,w3,w2');
  expect(await ids({ limit: 3, cursor: first.cursor })).toEqual({ ids: 'w1,w0', cursor: null });
  expect((await ids({ state: 'cancelled' })).ids).toBe('w3');
  expect((await ids({ queue: 'away', state: 'running' })).ids).toBe('w1');
  await expect(ids({ cursor: '+' })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test('delete cancels a running workflow and leaves nothing, with no server running', async () => {
  const { client, inspector, taskKeys } = setUpStage();
  const flow = await client.submit(chain(echo.with('a'), parallel(range(400).map(() => echo.with('b')))), { id: 'w' });
  expect([await inspector.workflows.delete(flow), await inspector.workflows.delete(flow)]).toEqual([true, false]);
  expect(await inspector.workflows.list()).toEqual({ workflows: [], cursor: null });
  expect(await taskKeys()).toEqual([]);
});
