import { createRequire } from 'node:module';
import { PassThrough } from 'node:stream';
import { until } from '@millrace/fixture';
import { NonRetryableError } from '@millrace/server';
import { expect, test } from 'vitest';
import { jsonLines, setUp } from '../cli.fixture.js';
import { Spool } from './spool.js';

const rows = (count: number): string => Array.from({ length: count }, (_, n) => `{"n":${n}}\n`).join('');

test('one task gets the options in its flags', async () => {
  const { inspector, json, run } = setUp();
  const flags = '-q mail --id t --delay 1h --priority high --max-retries 2 --backoff linear:1s:9s --key k --meta a=b';
  expect(await json(`enqueue job {"to":"ann"} ${flags}`)).toEqual({ id: 't', queue: 'mail', duplicate: false });
  expect(await inspector.get('mail', 't')).toMatchObject({
    ...{ payload: { to: 'ann' }, state: 'scheduled', priority: 'high', maxRetries: 2, key: 'k', metadata: { a: 'b' } },
    backoff: { type: 'linear', delay: 1000, max: 9000 },
  });
  expect((await run(`enqueue job {} ${flags}`)).out).toBe('Already there: t in mail\n');
});

test.each([
  ['job {to:ann}', /not JSON.*single quotes/],
  ['job {"id":9007199254740993}', /too large/],
  ['job people.csv', /--file people.csv/],
  ['job', /Give a payload/],
  ['job {} --cast a=number', /needs --file/],
  ['job --file nothing.csv', /There is no file/],
  ['job --file - --id same', /cannot be used with/],
  ['job {} -q {bad}', /queue must be/],
])('enqueue %s is refused', async (args, message) => {
  const { run, inspector } = setUp();
  expect(await run(`enqueue ${args}`)).toMatchObject({ code: 2, out: '', err: expect.stringMatching(message) });
  expect(await inspector.queues()).toEqual([]);
});

test('--wait prints the result, and fails if the task does', async () => {
  const { newServer, run } = setUp();
  const server = newServer().handle<number>('half', (n) => {
    if (n % 2) throw new NonRetryableError('Odd');
    return { half: n / 2 };
  });
  await server.start();
  expect(JSON.parse((await run('enqueue half 8 --wait 20s')).out)).toEqual({ half: 4 });
  expect(await run('enqueue half 7 --wait 20s')).toMatchObject({ code: 1, err: expect.stringContaining('Odd') });
});

test('a file is enqueued in its order, and --id-field makes that repeatable', async () => {
  const { inspector, json, file } = setUp();
  const command = `enqueue job --file ${file('rows.jsonl', rows(5000))} --id-field n`;
  expect(await json(command)).toEqual({ enqueued: 5000, duplicates: 0 });
  expect(await json(command)).toEqual({ enqueued: 0, duplicates: 5000 });
  const { tasks } = await inspector.list('default', 'pending', { order: 'desc', limit: 2 });
  expect(tasks).toMatchObject([4999, 4998].map((n) => ({ id: String(n), payload: { n } })));
});

test('bad rows at the end of a file or a pipe enqueue nothing, and each is named', async () => {
  const { inspector, run, file } = setUp();
  const stdin = `${rows(5000)}{"n":\n{"m":1}\n`;
  for (const path of [file('rows.jsonl', stdin), '-']) {
    const { code, out, err } = await run(`enqueue job --file ${path} --format jsonl --key-field n`, { stdin });
    expect([code, out]).toEqual([2, '']);
    expect(err).toMatch(/line 5001: This is not JSON.*\n.*line 5002: --key-field.*\nNothing was enqueued/);
  }
  expect(await inspector.queues()).toEqual([]);
});

test('without a type each row is a whole task, and flags win', async () => {
  const { run, inspector } = setUp();
  const task = { type: 'a', queue: 'mail', id: '007', maxRetries: 3, ordered: true, delay: '1h', payload: { to: '1' } };
  const inputs = [
    JSON.stringify({ ...task, priority: 'low' }),
    'type,queue,id,maxRetries,ordered,delay,key,payload.to\na,mail,007,3,TRUE,1h,,1',
    'type,queue,id,maxRetries,ordered,delay,payload\na,mail,007,3,true,1h,"{""to"":""1""}"',
  ];
  for (const stdin of inputs) {
    const { out } = await run('enqueue --file - --priority high --dry-run', { stdin });
    expect(jsonLines(out)).toEqual([{ ...task, priority: 'high' }]);
  }
  expect((await run('enqueue --file -', { stdin: '{"type":"a","pirority":"low"}' })).err).toContain("mean 'priority'");
  expect((await run('enqueue --file -', { stdin: 'to\nann\nbob' })).err).toMatch(/line 2: .*name the type.*\nNothing/);
  expect((await run('enqueue --file -', { stdin: '{"type":"a","delay":"soon"}' })).err).toContain('line 1: delay must');
  expect(await inspector.queues()).toEqual([]);
});

test("--tasks checks rows against the project's schemas, and uses its defaults", async () => {
  const { run, json, file, inspector } = setUp();
  const zod = createRequire(import.meta.url).resolve('zod');
  const tasks = file(
    'tasks.ts',
    `import { defineTask } from 'millrace/client';
     import { z } from ${JSON.stringify(zod)};
     export const send = defineTask('email:send', { schema: z.object({ to: z.email() }), queue: 'mail' });`,
  );
  const command = `enqueue email:send --file - --tasks ${tasks}`;
  expect(await run(command, { stdin: 'to\nann@example.com\nbob\n' })).toMatchObject({
    code: 2,
    err: expect.stringContaining('line 3'),
  });
  expect((await run(`enqueue email:sned {} --tasks ${tasks}`)).err).toContain("Did you mean 'email:send'?");
  await json(command, { stdin: 'to\nann@example.com\n' });
  expect((await inspector.stats('mail')).pending).toBe(1);
});

test('--stream enqueues rows as they come, and says how far it got', async () => {
  const { start, inspector } = setUp();
  const stdin = new PassThrough();
  const { ended } = start('enqueue job --file - --stream', { stdin });
  stdin.write(rows(2));
  await until(async () => (await inspector.stats('default')).pending === 2);
  stdin.write('{"n":2}\n{"n":oops}\n{"n":4}\n');
  expect(await ended).toMatchObject({
    code: 2,
    out: 'Enqueued 3 tasks.\n',
    err: expect.stringContaining('up to line 3'),
  });
  expect((await inspector.stats('default')).pending).toBe(3);
});

test('--stream does not hold a CSV row back for the next', async () => {
  const { start, inspector } = setUp();
  const stdin = new PassThrough();
  start('enqueue job --file - --stream', { stdin });
  for (const [index, text] of ['a;b\n1;2\n', '3;"4\n5"\n'].entries()) {
    stdin.write(text);
    await expect.poll(async () => (await inspector.stats('default')).pending).toBe(index + 1);
  }
});

test('a queue that fills up part of the way is reported with the line to go on from', async () => {
  const { run, inspector } = setUp();
  await inspector.setLimits('default', { maxPending: 2500 });
  const { code, out, err } = await run('enqueue job --file -', { stdin: rows(3000) });
  expect([code, out]).toEqual([1, 'Enqueued 2,500 tasks.\n']);
  expect(err).toMatch(/maxPending.*\nThe rows before line 2501 were enqueued, and none from there on/);
});

test('Ctrl-C while rows are still being read enqueues nothing', async () => {
  const { start, inspector } = setUp();
  const stdin = new PassThrough();
  const { stop } = start('enqueue job --file -', { stdin });
  stdin.write(rows(10));
  await until(() => stdin.readableLength === 0);
  expect(await stop()).toMatchObject({ code: 130, err: expect.stringContaining('Nothing was enqueued') });
  expect(await inspector.queues()).toEqual([]);
});

test('what does not fit in memory comes back from disk, whole and in order', async () => {
  const spool = new Spool(200);
  const batches = ['é', 'x'.repeat(500), 2n ** 70n, new Date(0), undefined].map((payload, line) => [
    { line, type: 'job', payload, options: {} },
  ]);
  for (const batch of batches) await spool.add(batch);
  const read: unknown[] = [];
  for await (const batch of spool) read.push(batch);
  await spool.close();
  expect(read).toEqual(batches);
});
