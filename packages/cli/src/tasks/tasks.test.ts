import { readFileSync, statSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { defineTask } from '@millrace/client';
import { until } from '@millrace/fixture';
import { NonRetryableError } from '@millrace/server';
import stringWidth from 'string-width';
import { describe, expect, test } from 'vitest';
import { jsonLines, setUp } from '../cli.fixture.js';

const job = defineTask<unknown>('job');
const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
const idsOf = ({ tasks }: { tasks: { id: string }[] }): string[] => tasks.map(({ id }) => id);

/** Three dead letters in `default`: two with one cause, one with another. */
async function withDead() {
  const kit = setUp();
  const server = kit.newServer().handle<{ error: string }>('job', ({ error }, ctx) => {
    ctx.log.info('About to fail');
    throw new NonRetryableError(error);
  });
  const errors = { a: 'No user 1', b: 'No user 2', c: 'Disk full' };
  await kit.client.enqueueMany(Object.entries(errors).map(([id, error]) => job.with({ error }, { id })));
  await server.start();
  await until(async () => (await kit.inspector.stats('default')).dead === 3);
  await server.stop();
  return kit;
}

describe('finding', () => {
  test('someone on call sees why tasks died, and retries those of one cause', async () => {
    const { run, json, inspector } = await withDead();
    const errors = await run('dead errors');
    expect(errors.out).toMatch(/default +2 .* No user \*\n.*default +1 .* Disk full/);
    const shown = (await run('dead show c')).out;
    expect(shown).toMatch(
      /Payload\n.*"error": "Disk full".*Attempts.*failed.*Last error.*tasks\.test\.ts.*About to fail/s,
    );

    const advised = /millrace (dead retry .*)/.exec(errors.err)?.[1] as string;
    expect(await run(advised)).toMatchObject({ code: 0, out: 'Retried 2 dead tasks.\n' });
    expect(idsOf(await json('dead list'))).toEqual(['c']);
    expect((await inspector.stats('default')).pending).toBe(2);
  });

  test('a cursor goes through every queue and state once', async () => {
    const { client, json } = setUp();
    const options = (n: number) => ({ id: `t${n}`, queue: `q${n % 2}`, delay: n % 3 ? 0 : '1h' });
    await client.enqueueMany(range(1200).map((n) => job.with(n, options(n))));
    const seen: string[] = [];
    for (let page = await json('tasks list -n 250'); ; page = await json(`tasks list -n 250 --cursor ${page.cursor}`)) {
      seen.push(...idsOf(page));
      if (page.cursor === null) break;
    }
    expect([seen.length, new Set(seen).size]).toEqual([1200, 1200]);
    expect(idsOf(await json('tasks list --all'))).toEqual(seen);
    expect(await json('tasks count -s scheduled -q q0')).toEqual({ count: 200 });
    expect(await json('tasks list --type other')).toEqual({ tasks: [], cursor: null });
  });

  test('filters narrow a list, and a mistyped queue is not an empty one', async () => {
    const { client, json, run } = setUp();
    await client.enqueue('mail:send', { to: 'ann' }, { id: 'a', metadata: { tenant: 42 }, priority: 'high' });
    await client.enqueue('report', { to: 'bob' }, { id: 'b', key: 'k' });
    for (const filter of ['-t mail:*', '--search ANN', '--meta tenant=42', '--priority high --since 1h']) {
      expect(idsOf(await json(`tasks list ${filter}`))).toEqual(['a']);
    }
    expect(idsOf(await json('tasks list --key k'))).toEqual(['b']);
    expect(idsOf(await json('tasks list --until 1h'))).toEqual([]);
    expect(await run('tasks list -q defualt')).toMatchObject({
      code: 1,
      err: expect.stringContaining("mean 'default'"),
    });
  });

  test('an id that is in two queues needs --queue', async () => {
    const { client, run, json } = setUp();
    await client.enqueueMany(['a', 'b'].map((queue) => job.with({ at: new Date(0), n: 5n }, { id: 'same', queue })));
    expect(await run('tasks show same')).toMatchObject({ code: 2, err: expect.stringContaining('in a and b') });
    const { payload } = await json('tasks show same -q b');
    expect(payload).toEqual({ at: { $date: '1970-01-01T00:00:00.000Z' }, n: { $bigint: '5' } });
  });

  test('a table fits the terminal, also with wide characters, and never cuts an id', async () => {
    const { client, run } = setUp();
    const { id } = await client.enqueue(job, { text: '漢字'.repeat(100) });
    const { out } = await run('tasks list', { columns: 90, env: { NO_COLOR: '1' } });
    expect(out).toMatch(new RegExp(`^${id} .*漢.*…$`, 'm'));
    expect(Math.max(...out.split('\n').map(stringWidth))).toBeLessThan(90);
  });

  test('task text sends no control code to the terminal', async () => {
    const { client, inspector, newServer, run } = setUp();
    const text = 'a\x1b]0;title\x07\x1b[2J\x9b31m\r\x7f\u202eb\nforged';
    const id = 'id\u202e';
    await client.enqueue(job, { [text]: text }, { id, metadata: { [text]: text }, maxRetries: 0 });
    await client.schedules.upsert('s', { every: '1d', task: job.with(text) });
    const server = newServer().handle(job, (_, ctx) => {
      ctx.log.info(text);
      throw Object.assign(new Error(text), { name: text });
    });
    await server.start();
    await until(async () => (await inspector.stats('default')).dead === 1);
    const commands = ['tasks list', `tasks show ${id}`, 'dead errors', 'dead export', 'schedules show s'];
    for (const command of [...commands, `tasks show ${text}`, text].flatMap((line) => [line, `${line} --json`])) {
      const { out, err } = await run(command);
      expect(out + err, command).toMatch(/\\(u00|x)1b/i);
      expect((out + err).replaceAll('\n', ''), command).not.toMatch(/[\p{Cc}\u202e]/u);
      expect(out, command).not.toMatch(/^forged/m);
    }
    expect(JSON.parse((await run(`tasks show ${id} --json`)).out).payload).toEqual({ [text]: text });
  });
});

describe('changing', () => {
  test('one task is updated, rescheduled, run, killed, retried, cancelled and deleted', async () => {
    const { client, json } = setUp();
    const task = await client.enqueue(job, 1, { id: 't', retention: '1h', timeout: '1s', metadata: { a: 1 } });
    await json('tasks update t --payload {"n":2} --priority high --timeout none --meta b=2 --max-retries 3');
    const changed = { payload: { n: 2 }, priority: 'high', timeout: 1_800_000, maxRetries: 3 };
    expect(await task.info()).toMatchObject({ ...changed, metadata: { a: 1, b: '2' } });
    for (const [command, state] of [
      ['tasks reschedule t --delay 1h', 'scheduled'],
      ['tasks delete t --dry-run', 'scheduled'],
      ['tasks run t', 'pending'],
      ['tasks kill t --reason stuck', 'dead'],
      ['dead retry t', 'pending'],
      ['tasks cancel t', 'cancelled'],
      ['tasks delete t', undefined],
    ] as const) {
      await json(command);
      expect((await task.info())?.state, command).toBe(state);
    }
  });

  test('ids that fail do not stop the others, and do fail the command', async () => {
    const { run, client, inspector } = await withDead();
    await client.enqueue(job, {}, { id: 'alive' });
    const { code, out, err } = await run('dead delete a nothing alive b');
    expect([code, out]).toEqual([1, 'Deleted 2 dead tasks.\n']);
    expect(err).toMatch(/no task 'nothing'.*\n.*'alive' is pending, not dead/);
    expect(await inspector.stats('default')).toMatchObject({ dead: 1, pending: 1 });
  });

  test('a bulk delete needs a filter or --all, and then a yes', async () => {
    const { run, inspector } = await withDead();
    expect((await run('dead delete --yes')).code).toBe(2);
    expect((await run(['dead', 'delete', '--search', '', '--yes'])).code).toBe(2);
    expect(await run('dead delete --all', { stdin: 'y\n' })).toMatchObject({
      code: 2,
      err: expect.stringContaining('--yes'),
    });
    const declined = await run('dead delete --all', { columns: 80, stdin: '\n' });
    expect(declined).toMatchObject({ code: 1, err: expect.stringContaining('Delete 3 dead tasks in default?') });
    expect((await run('dead delete --search user --dry-run')).out).toBe('Would delete 2 dead tasks.\n');
    expect((await inspector.stats('default')).dead).toBe(3);
    expect(await run('dead delete --search user --yes')).toEqual({ code: 0, out: 'Deleted 2 dead tasks.\n', err: '' });
  });

  test('a yes covers only the tasks that were counted, and shows progress', async () => {
    const { start, client, inspector } = setUp();
    await client.enqueueMany(range(3000).map((n) => job.with(n)));
    const stdin = new PassThrough();
    const { outcome, ended } = start('tasks delete --state pending --all', { columns: 80, stdin });
    await until(() => outcome.err.includes('Delete 3,000 pending tasks'));
    const askedAt = (await inspector.stats('default')).at;
    await until(async () => (await inspector.stats('default')).at > askedAt);
    await client.enqueue(job, 'late', { id: 'late' });
    stdin.write('yes\n');
    expect(await ended).toMatchObject({ code: 0, err: expect.stringMatching(/Deleting default [█░]{24} \d+%/) });
    expect(idsOf(await inspector.list('default', 'pending'))).toEqual(['late']);
  });

  test('Ctrl-C at the question changes nothing', async () => {
    const { start, inspector } = await withDead();
    const { outcome, stop } = start('dead delete --all', { columns: 80, stdin: new PassThrough() });
    await until(() => outcome.err.includes('[y/N]'));
    expect((await stop()).code).toBe(130);
    expect((await inspector.stats('default')).dead).toBe(3);
  });
});

describe('exporting', () => {
  test('dead letters come back with their payloads and options', async () => {
    const { client, inspector, run, file } = setUp();
    const values = { at: new Date(5), big: 2n ** 70n, bytes: Buffer.from('hi'), float: 2 ** 60, odd: '\ufffd\u202e' };
    const options = {
      priority: 'high',
      maxRetries: 2,
      timeout: 5000,
      key: 'k',
      ordered: true,
      metadata: { a: 1 },
    } as const;
    await client.enqueueMany([
      job.with(values, { ...options, backoff: '3s', rateLimit: { limit: 5, per: '1s' } }),
      job.with('x'.repeat(100_000)),
      job.with(undefined),
    ]);
    const pending = async () => {
      const { tasks } = await inspector.list('default', 'pending');
      const whole = await Promise.all(tasks.map((task) => inspector.get('default', task.id)));
      return whole.map((task) => ({ ...task, id: '', enqueuedAt: 0, runAt: 0 })).sort((a, b) => a.bytes! - b.bytes!);
    };
    const before = await pending();
    await inspector.killAll('default', 'pending');

    const path = file('dead.jsonl');
    expect(await run(`dead export -o ${path}`)).toMatchObject({ code: 0, out: 'Exported 3 tasks.\n' });
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(await run(`dead export -o ${path}`)).toMatchObject({ code: 2, err: expect.stringContaining('exists') });
    expect((await run('dead export')).out).toBe(readFileSync(path, 'utf8'));
    expect(await run(`enqueue --file ${path}`)).toMatchObject({ code: 0, out: 'Enqueued 3 tasks.\n' });
    expect(await pending()).toEqual(before);
  });

  test('with --keep-ids, tasks that are still there are duplicates', async () => {
    const { run, json } = await withDead();
    const stdin = (await run('dead export --keep-ids')).out;
    expect(jsonLines(stdin)).toContainEqual(expect.objectContaining({ id: 'c', payload: { error: 'Disk full' } }));
    await run('dead delete c');
    expect(await json('enqueue --file -', { stdin })).toEqual({ enqueued: 1, duplicates: 2 });
  });

  test('a task of a partitioned queue goes back to a partition', async () => {
    const { client, run, json } = setUp();
    await client.enqueueMany(range(40).map((n) => job.with(n, { queue: 'wide', partitions: 4, key: `k${n}` })));
    const stdin = (await run('tasks export')).out;
    expect(new Set(jsonLines(stdin).map(({ queue, partitions }) => `${queue}/${partitions}`))).toEqual(
      new Set(['wide/4']),
    );
    expect(await json('enqueue --file -', { stdin })).toEqual({ enqueued: 40, duplicates: 0 });
  });
});
