import { once } from 'node:events';
import { connect } from 'node:net';
import { delimiter, dirname } from 'node:path';
import { findRedisPrograms, until } from '@millrace/fixture';
import { describe, expect, test } from 'vitest';
import { jsonLines, setUp } from '../cli.fixture.js';

const MODULE = `export default (server) => { server.handle('double', (n: number) => 2 * n); };`;
const ANY_PORTS = ['--redis-port', '0', '--port', '0', '--json'];

async function isListening(url: string): Promise<boolean> {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  const connected = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return connected;
}

function addresses(output: () => string): Promise<{ redis: string; kind: string; dashboard: string }> {
  return until(() => jsonLines(output()).find((line) => line.dashboard), { timeout: 50_000 }).catch(() => {
    throw new Error(`It did not start:\n${output()}`);
  });
}

describe('dev', { timeout: 60_000 }, () => {
  test('falls back to the embedded Redis, and leaves the one in REDIS_URL alone', async () => {
    const { start, run, file, inspector } = setUp();
    const { outcome, stop } = start(['dev', file('worker.ts', MODULE), ...ANY_PORTS], { env: { PATH: file('') } });
    const { redis, kind, dashboard } = await addresses(() => outcome.out + outcome.err);
    expect(kind).toContain('embedded');
    expect((await run(`enqueue double 21 --wait 20s --redis ${redis}`)).out).toBe('42\n');
    expect(await (await fetch(new URL('api/queues', dashboard))).text()).toContain('"default"');
    expect(await inspector.servers()).toEqual([]);
    expect((await stop()).code).toBe(0);
    expect([await isListening(redis), await isListening(dashboard)]).toEqual([false, false]);
  });

  test('starts the real Redis, keeps its data if asked, and takes it along even when killed', async () => {
    const { spawn, start, json, file } = setUp();
    const { server } = await findRedisPrograms();
    const env = { PATH: `${dirname(server)}${delimiter}${process.env.PATH}` };
    const args = ['dev', file('worker.ts', MODULE), '--data', file('data'), ...ANY_PORTS];
    const first = spawn(args, env);
    const { redis, kind } = await addresses(() => first.output);
    expect(kind).toMatch(/^(redis|valkey)-server/);
    await json(`enqueue double 1 --id kept --delay 1h --redis ${redis}`);
    await first.kill('SIGKILL');
    await until(async () => !(await isListening(redis)));

    const second = start(args, { env });
    const again = await addresses(() => second.outcome.out + second.outcome.err);
    expect(await json(`tasks show kept --redis ${again.redis}`)).toMatchObject({ state: 'scheduled' });
    expect((await second.stop()).code).toBe(0);
    expect(await isListening(again.redis)).toBe(false);
  });
});

describe('dashboard', () => {
  test('takes its password from a file, and hooks from --config', async () => {
    const { client, start, file } = setUp();
    await client.enqueue('job', 'secret', { id: 't' });
    const config = file('config.ts', `export const dashboard = { redact: () => 'hidden' };`);
    const open = start(`dashboard --port 0 --json --config ${config}`);
    const locked = start(`dashboard --port 0 --json --password-file ${file('password', 'correct horse battery\n')}`);
    const get = async ({ outcome }: typeof open) =>
      fetch(new URL('api/queues/default/tasks/t', (await addresses(() => outcome.out + outcome.err)).dashboard));
    expect(await (await get(open)).text()).toContain('"hidden"');
    expect((await get(locked)).status).toBe(401);
    expect((await open.stop()).code).toBe(0);
  });

  test('refuses another address than loopback without a password', async () => {
    const refused = await setUp().run('dashboard --port 0', { env: { MILLRACE_DASHBOARD_HOST: '0.0.0.0' } });
    expect(refused).toMatchObject({ code: 2, err: expect.stringContaining('password') });
  });
});
