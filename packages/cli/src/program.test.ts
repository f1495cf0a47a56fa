import { readFileSync } from 'node:fs';
import { PassThrough, Writable } from 'node:stream';
import { sharedRedisUrl, startCluster, startProxy } from '@millrace/fixture';
import { expect, test } from 'vitest';
import { setUp } from './cli.fixture.js';
import { execute } from './program.js';

test('every command has help with examples, is in the manual, and keeps its flags', async () => {
  const { run } = setUp();
  const manual = readFileSync(new URL('../../../docs/cli.md', import.meta.url), 'utf8');
  const [visited, flags]: string[][] = [[], []];
  async function visit(path: string[]): Promise<void> {
    const { code, out } = await run([...path, '--help']);
    expect([code, out]).toEqual([0, expect.stringContaining('Examples:\n  millrace ')]);
    visited.push(path.join(' '));
    const own = out.split('Global Options:')[0].match(/(?<=^ {2}(?:-\w, )?)--[\w-]+(?: [<[]\S+)?/gm) ?? [];
    flags.push(`${['millrace', ...path].join(' ')}\n${own.map((flag) => `    ${flag}\n`).join('')}`);
    expect(manual.includes(path.join(' ')), path.join(' ')).toBe(true);
    for (const [variable] of out.matchAll(/MILLRACE_\w+/g)) expect(manual.includes(variable), variable).toBe(true);
    const lists = out.match(/^(Commands|Run|Look and mend|Maintain):\n(.+\n)+/gm)?.join('') ?? '';
    for (const [, name = ''] of lists.matchAll(/^ {2}(?!help)([a-z]+)/gm)) await visit([...path, name]);
  }
  await visit([]);
  expect(visited).toEqual(expect.arrayContaining(['worker', 'dev', 'dead retry', 'archive purge', 'reencrypt']));
  await expect(flags.join('')).toMatchFileSnapshot('../../behaviour/src/promises/api/flags.txt');
  expect((await run('help dead retry')).out).toContain('Usage: millrace dead retry');
});

test('a mistyped command, flag or value exits with 2 and a hint', async () => {
  const { run } = setUp();
  expect(await run('stat')).toMatchObject({ code: 2, out: '', err: expect.stringContaining('Did you mean stats?') });
  expect(await run('stats --wach')).toMatchObject({ code: 2, err: expect.stringContaining('--watch') });
  expect(await run('archive purge --older-than 30')).toMatchObject({ code: 2, err: expect.stringContaining('unit') });
  expect(await run('tasks list --since 2030-02-30')).toMatchObject({ code: 2 });
  expect((await run('tasks')).code).toBe(2);
  const env = { MILLRACE_REDIS_TIMEOUT: 'soon' };
  expect(await run('stats', { env })).toMatchObject({
    code: 2,
    err: expect.stringContaining('MILLRACE_REDIS_TIMEOUT'),
  });
});

test('with --json a mistyped flag is an error in JSON too', async () => {
  const { code, err } = await setUp().run('stats --wach --json');
  expect([code, JSON.parse(err).error.code]).toEqual([2, 'INVALID_OPTION']);
});

test('an unreachable Redis exits with 3, and its password is not shown', async () => {
  const proxy = await startProxy(sharedRedisUrl());
  proxy.refuse();
  const url = proxy.url.replace('//', '//user:hunter2@');
  const { code, out, err } = await setUp().run(`stats --json --redis ${url} --redis-timeout 100ms`);
  expect([code, out, JSON.parse(err).error.code]).toEqual([3, '', 'REDIS_UNAVAILABLE']);
  expect(err).not.toContain('hunter2');
});

test('a flag wins over its variable, and that over --config', async () => {
  const { client, connection, file, json } = setUp();
  await client.enqueue('a', {});
  const config = file('config.ts', `export const options = async () => ({ prefix: '${connection.prefix}' });`);
  const count = async (flags: string, MILLRACE_PREFIX: string) =>
    (await json(`stats ${flags}`, { env: { MILLRACE_PREFIX } })).queues.length;
  const other = `${connection.prefix}-other`;
  expect(await count(`--config ${config}`, '')).toBe(1);
  expect(await count(`--config ${config}`, other)).toBe(0);
  expect(await count(`--prefix ${connection.prefix}`, other)).toBe(1);
  const { hostname: host, port } = new URL(connection.redis);
  expect(await count(`--redis ${JSON.stringify({ host, port: Number(port) })}`, connection.prefix)).toBe(1);
});

test('output that cannot be written fails the command', async () => {
  const full = Object.assign(new Error('No space left'), { code: 'ENOSPC', syscall: 'write' });
  const stdout = new Writable({ write: (_text, _encoding, done) => done(full) }).on('error', () => {});
  const stderr = new PassThrough({ encoding: 'utf8' });
  const io = { stdin: () => stderr, stdout, stderr, env: {}, signal: new AbortController().signal };
  expect(await execute(['enqueue', 'job', '{}', '--dry-run', '--redis', sharedRedisUrl()], io)).toBe(1);
  expect(stderr.read()).toContain('No space left');
});

test('a Cluster is given as JSON', { timeout: 60_000 }, async () => {
  const { json } = setUp();
  const redis = `--redis ${JSON.stringify((await startCluster()).redis)}`;
  const stdin = 'type,queue\njob,a\njob,b\njob,c\n';
  expect(await json(`enqueue --file - ${redis}`, { stdin })).toMatchObject({ enqueued: 3 });
  expect(await json(`tasks delete --state pending --all --yes ${redis}`)).toEqual({ changed: 3 });
  expect((await json(`doctor ${redis}`)).redis.nodes.length).toBeGreaterThan(1);
});

test('the real command gives its exit code, and loads no Redis client for its help', async () => {
  const { spawn } = setUp();
  const [help, missing] = [spawn(['--help'], { NODE_DEBUG: 'esm' }), spawn(['tasks', 'show', 'nothing'])];
  expect(await help.exited).toMatchObject({ code: 0 });
  expect(help.output).toContain('commander');
  expect(help.output).not.toMatch(/node_modules\/(ioredis|jiti|pino)/);
  expect(await missing.exited).toMatchObject({ code: 1 });
  expect(missing.output).toContain("There is no task 'nothing'");
});
