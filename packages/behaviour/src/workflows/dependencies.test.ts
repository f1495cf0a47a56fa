import { until } from '@millrace/fixture';
import { expect, test } from 'vitest';
import { range } from '../harness.js';
import { AWAY, echo, join, setUpStage, WAIT } from './stage.js';

const KEPT = { retention: '1m' };

test('a task waits for its dependencies in any queue, finished or not, and reads their results', async () => {
  const { client, newServer, inspector } = setUpStage();
  await newServer().start();
  const early = await client.enqueue(echo, 'early', KEPT);
  await early.result(WAIT);
  const late = await client.enqueue(echo, 'late', { ...KEPT, ...AWAY, delay: '1h' });
  const dependent = await client.enqueue(join, 'both', { ...KEPT, dependsOn: [late, early, late] });
  const dependsOn = [late, early, late].map(({ queue, id }) => ({ queue, id }));
  expect(await dependent.info()).toMatchObject({ state: 'waiting', dependsOn });
  await inspector.run('away', late.id);
  expect(await dependent.result(WAIT)).toBe('both(late,early,late)');
});

test('a dependency must exist and have a retention, and the error says so', async () => {
  const { client, inspector } = setUpStage();
  const unkept = await client.enqueue(echo, 'a');
  const message = expect.stringContaining("needs a 'retention'");
  await expect(client.enqueue(join, 'b', { dependsOn: unkept })).rejects.toMatchObject({
    code: 'RETENTION_REQUIRED',
    message,
  });
  const missing = join.with('b', { dependsOn: { queue: 'default', id: 'none' } });
  await expect(client.enqueueMany([missing])).rejects.toMatchObject({ code: 'NOT_FOUND', message });
  expect(await inspector.stats('default')).toMatchObject({ pending: 1, waiting: 0 });
});

test('a result outlives the retention of its task for a dependent that still waits', async () => {
  const { client, newServer, inspector } = setUpStage();
  const brief = await client.enqueue(echo, 'brief', { retention: 1, ...AWAY });
  const late = await client.enqueue(echo, 'late', { ...KEPT, delay: '1h' });
  const dependent = await client.enqueue(join, 'end', { ...KEPT, dependsOn: [brief, late] });
  await newServer().start();
  await until(async () => (await brief.info()) === null);
  await inspector.run('default', late.id);
  expect(await dependent.result(WAIT)).toBe('end(brief,late)');
});

test('cancelling a dependency cancels all that depend on it, down the line', async () => {
  const { client, newServer, ran } = setUpStage();
  await newServer().start();
  const a = await client.enqueue(echo, 'a', { ...KEPT, delay: '1h' });
  const b = await client.enqueue(echo, 'b', { ...KEPT, ...AWAY, dependsOn: a });
  const c = await client.enqueue(echo, 'c', { ...KEPT, dependsOn: b });
  await a.cancel();
  await expect(c.result(WAIT)).rejects.toMatchObject({
    code: 'TASK_CANCELLED',
    message: expect.stringContaining(b.id),
  });
  expect(ran).toEqual([]);
});

test('a dead dependency kills its dependent, which on a retry waits for it again', async () => {
  const { client, newServer, inspector, ran, broken } = setUpStage();
  broken.add('a');
  await newServer().start();
  const a = await client.enqueue(echo, 'a', KEPT);
  const b = await client.enqueue(join, 'b', { ...KEPT, ...AWAY, dependsOn: a });
  await expect(b.result(WAIT)).rejects.toThrow(`It depends on task '${a.id}' in 'default', which is dead`);

  broken.clear();
  await inspector.pause('default');
  await inspector.run('default', a.id);
  await inspector.run('away', b.id);
  expect((await b.info())?.state).toBe('waiting');
  await inspector.resume('default');
  expect(await b.result(WAIT)).toBe('b(a)');
  expect(ran).toEqual(['a', 'a', 'b']);
});

test('more dependents than one script releases all run, and leave nothing', async () => {
  const { client, newServer, ran, taskKeys } = setUpStage();
  const root = await client.enqueue(echo, 'root', { retention: '1s' });
  await client.enqueueMany(range(600).map((index) => echo.with(`${index}`, { dependsOn: root })));
  await newServer().start();
  await until(async () => (await taskKeys()).length === 0, { timeout: 60_000 });
  expect([ran[0], new Set(ran).size, ran.length]).toEqual(['root', 601, 601]);
}, 90_000);
