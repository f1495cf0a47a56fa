import { until } from '@millrace/fixture';
import { chain, chord, defineTask, parallel, TaskFailedError } from 'millrace/client';
import { describe, expect, test } from 'vitest';
import { gate, range } from '../harness.js';
import { AWAY, echo, join, reaches, setUpStage, WAIT } from './stage.js';

describe("onFailure: 'cancel'", () => {
  test('a dead step cancels the rest, and retrying it resumes without repeating what completed', async () => {
    const { client, newServer, inspector, ran, broken, stuck } = setUpStage();
    broken.add('bad');
    stuck.add('slow');
    const branches = [
      chain(echo.with('good'), echo.with('slow', AWAY)),
      echo.with('bad', { id: 'bad', delay: '1h' }),
      echo.with('later', { id: 'later', delay: '1h', retention: '1h' }),
    ];
    const flow = await client.submit(chord(branches, join.with('end', AWAY)));
    await newServer().start();
    await until(() => ran.includes('slow'));
    await inspector.run('default', 'bad');

    const error = await flow.result(WAIT).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TaskFailedError);
    expect(error).toMatchObject({ message: 'bad is broken', task: { queue: 'default', id: 'bad' } });
    expect(await flow.info()).toMatchObject({
      state: 'failed',
      counts: { total: 5, completed: 1, dead: 1, cancelled: 3, waiting: 0, running: 0 },
      failure: { id: 'bad', type: 'echo', state: 'dead', error: { message: 'bad is broken' } },
    });
    await until(async () => {
      const { active, waiting } = await inspector.stats('away');
      return active + waiting === 0;
    });
    expect((await inspector.get('default', 'later'))?.state).toBe('cancelled');

    broken.clear();
    stuck.clear();
    await inspector.run('default', 'bad');
    await until(async () => (await inspector.get('default', 'later'))?.state === 'scheduled');
    await inspector.run('default', 'later');
    expect(await flow.result(WAIT)).toBe('end(slow,bad,later)');
    expect(ran.toSorted()).toEqual(['bad', 'bad', 'end', 'good', 'later', 'slow', 'slow']);
    expect(await flow.info()).not.toHaveProperty('failure');
  });

  test('it resumes only when every dead step has been retried', async () => {
    const { client, newServer, inspector, ran, broken } = setUpStage();
    broken.add('a').add('b');
    const flow = await client.submit(
      chord([echo.with('a', { id: 'a' }), echo.with('b', { id: 'b' })], join.with('end')),
    );
    // Both are leased at once, and so both die before the workflow hears of either.
    await newServer().start();
    await until(async () => (await flow.info())?.counts.dead === 2);
    broken.clear();
    await inspector.run('default', 'a');
    await until(async () => (await flow.info())?.counts.completed === 1);
    await expect(flow.result(WAIT)).rejects.toThrow('b is broken');
    expect(ran).not.toContain('end');
    await inspector.run('default', 'b');
    await reaches(flow, 'completed');
    expect(await flow.result(WAIT)).toBe('end(a,b)');
  });

  test('a step that is still stopping when the workflow resumes runs again', async () => {
    const { client, newServer, inspector, broken } = setUpStage();
    const slow = defineTask<void, string>('slow');
    const [server, release] = [newServer(), gate()];
    let runs = 0;
    server.handle(slow, async () => {
      if (++runs === 1) await release.passed;
      return 'slow';
    });
    broken.add('bad');
    const flow = await client.submit(parallel(slow.with(), echo.with('bad', { id: 'bad' })));
    await server.start();
    await reaches(flow, 'failed');
    broken.clear();
    await inspector.run('default', 'bad');
    await until(async () => (await flow.info())?.counts.completed === 1);
    release.open();
    expect(await flow.result(WAIT)).toEqual(['slow', 'bad']);
    expect(runs).toBe(2);
  });

  test('a step that is only retrying fails nothing', async () => {
    const { client, newServer } = setUpStage();
    const flaky = defineTask<void, number>('flaky', { backoff: 1 });
    const server = newServer();
    server.handle(flaky, (_, ctx) => (ctx.attempt < 3 ? Promise.reject(new Error('Not yet')) : ctx.attempt));
    await server.start();
    expect(await (await client.submit(chain(flaky.with(), join.with('end')))).result(WAIT)).toBe('end(3)');
  });

  test.each(['cancel', 'delete'] as const)('an operator who says %s to one step fails the workflow', async (action) => {
    const { client, newServer, inspector } = setUpStage();
    const flow = await client.submit(chain(echo.with('a', { delay: '1h' }), echo.with('b', { id: 'b', ...AWAY })));
    await inspector[action]('away', 'b');
    await newServer().start();
    await expect(flow.result(WAIT)).rejects.toMatchObject({ code: 'TASK_CANCELLED' });
    expect(await inspector.stats('default')).toMatchObject({ scheduled: 0 });
  });

  test('a step whose id is taken fails, and the task that has the id is left alone', async () => {
    const { client, newServer } = setUpStage();
    const other = await client.enqueue(echo, 'other', { id: 'x', delay: '1h' });
    const flow = await client.submit(chain(echo.with('a', { delay: '1h' }), echo.with('b', { id: 'x' })));
    await newServer().start();
    await expect(flow.result(WAIT)).rejects.toThrow("Another task in the queue has the id 'x'");
    expect(await other.info()).toMatchObject({ state: 'scheduled', payload: 'other' });
  });
});

describe("onFailure: 'continue'", () => {
  const CONTINUE = { onFailure: 'continue' } as const;

  test('the join sees the failures, and the rest of a failed branch does not run', async () => {
    const { client, newServer, ran, broken } = setUpStage();
    broken.add('a').add('b');
    await newServer().start();
    const branches = [
      echo.with('a'),
      chain(echo.with('b'), echo.with('never', AWAY), echo.with('never')),
      echo.with('c'),
    ];
    const flow = await client.submit(chord(branches, join.with('end')), CONTINUE);
    expect(await flow.result(WAIT)).toBe('end(dead,cancelled,c)');
    expect(ran).not.toContain('never');
    expect(await flow.info()).toMatchObject({ state: 'completed', counts: { completed: 2, dead: 2, cancelled: 2 } });
  });

  test('a join that asks for results dies of the failure without retrying', async () => {
    const { client, newServer, inspector, broken } = setUpStage();
    const strict = defineTask('strict');
    const server = newServer();
    server.handle(strict, (_, ctx) => ctx.results());
    broken.add('a');
    await server.start();
    await reaches(await client.submit(chord([echo.with('a')], strict.with({}, { id: 's' })), CONTINUE), 'failed');
    const error = { name: 'NonRetryableError', cause: { message: 'a is broken' } };
    expect(await inspector.get('default', 's')).toMatchObject({ state: 'dead', failures: 1, error });
  });

  test('a retry before the join fires makes it wait for that branch', async () => {
    const { client, newServer, inspector, broken } = setUpStage();
    broken.add('a');
    await newServer().start();
    const failing = chain(echo.with('a', { id: 'a' }), join.with('b', { id: 'b', delay: '1h', ...AWAY }));
    const flow = await client.submit(
      chord([failing, echo.with('c', { id: 'c', delay: '1h' })], join.with('end')),
      CONTINUE,
    );
    await until(async () => (await flow.info())?.counts.cancelled === 1);
    broken.clear();
    await inspector.run('default', 'a');
    await inspector.run('default', 'c');
    await until(async () => (await flow.info())?.counts.completed === 2);
    expect((await flow.info())?.counts).toMatchObject({ running: 1, waiting: 1 });
    await until(async () => (await inspector.get('away', 'b'))?.state === 'scheduled');
    await inspector.run('away', 'b');
    expect(await flow.result(WAIT)).toBe('end(b(a),c)');
  });

  test('a retry after the join has fired does not fire it again', async () => {
    const { client, newServer, inspector, ran, broken } = setUpStage();
    broken.add('a');
    await newServer().start();
    const flow = await client.submit(chord([echo.with('a', { id: 'a' })], join.with('end')), CONTINUE);
    expect(await flow.result(WAIT)).toBe('end(dead)');
    broken.clear();
    await inspector.run('default', 'a');
    await until(async () => (await flow.info())?.counts.completed === 2);
    expect(await flow.result(WAIT)).toBe('end(dead)');
    expect(ran).toEqual(['a', 'end', 'a']);
  });

  test('a workflow whose last steps fail has failed, after the others have run', async () => {
    const { client, newServer, ran, broken } = setUpStage();
    broken.add('a');
    await newServer().start();
    const flow = await client.submit(parallel(echo.with('a'), echo.with('b', { delay: 100 })), CONTINUE);
    await expect(flow.result(WAIT)).rejects.toThrow('a is broken');
    expect(ran).toEqual(['a', 'b']);
  });
});

describe('the end of a workflow', () => {
  test('cancel stops running and waiting steps in every queue', async () => {
    const { client, newServer, ran, stuck, taskKeys } = setUpStage();
    stuck.add('a');
    await newServer().start();
    const rest = range(700).map((index) => echo.with('never', index % 2 ? AWAY : {}));
    const flow = await client.submit(chain(echo.with('a', AWAY), parallel(rest)), { retention: '1s' });
    await until(() => ran.length === 1);
    const result = flow.result(WAIT).catch((error) => error);
    expect([await flow.cancel('No longer wanted'), await flow.cancel()]).toEqual([true, false]);
    expect(await result).toMatchObject({ code: 'TASK_CANCELLED', value: 'No longer wanted' });
    await until(async () => (await taskKeys()).length === 0);
    expect(ran).toEqual(['a']);
  });

  test('nothing is left after the retention, and the id is free again', async () => {
    const { client, newServer, taskKeys } = setUpStage();
    await newServer().start();
    const work = chord([echo.with('a'), echo.with('b', AWAY)], join.with('c'));
    const flow = await client.submit(work, { id: 'w', retention: '1s' });
    await until(async () => (await flow.info()) === null);
    await until(async () => (await taskKeys()).length === 0);
    await expect(flow.result(WAIT)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect((await client.submit(work, { id: 'w' })).duplicate).toBe(false);
  });

  test('by default a failed workflow is kept as long as its dead step', async () => {
    const { client, newServer, broken } = setUpStage();
    broken.add('bad');
    await newServer().start();
    const days = async (word: string) => {
      const flow = await client.submit(echo.with(word));
      await flow.result(WAIT).catch(() => {});
      const info = await flow.info();
      return (Number(info?.expiresAt) - Number(info?.finishedAt)) / 86_400_000;
    };
    expect([await days('good'), await days('bad')]).toEqual([1, 30]);
  });
});
