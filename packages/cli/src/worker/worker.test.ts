import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { encryption, generateKey, keyRing } from '@millrace/encryption';
import { sharedRedisUrl, startProxy, until } from '@millrace/fixture';
import { describe, expect, test } from 'vitest';
import { jsonLines, logged, setUp } from '../cli.fixture.js';

/** `hold` runs until the file in its payload exists. The interval stands for a pool that nobody closes. */
const MODULE = `
  import { existsSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import type { Server } from 'millrace/server';
  export default function (server: Server, { log }) {
    setInterval(() => {}, 1000);
    server.handle<string>('hold', async (path) => {
      while (!existsSync(path)) await sleep(10);
      return process.pid;
    });
    return () => log.info('Cleaned up');
  }`;
const SLOW = { timeout: 90_000 };

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe('a module', () => {
  const body = `server.handle(defineTask('refuse'), () => { throw new NonRetryableError('No'); });`;
  const names = '{ defineTask, NonRetryableError }';
  test.each([
    ['worker.ts', `import ${names} from 'millrace/server'; enum A { b }; export default (server: any) => { ${body} };`],
    ['worker.mts', `import ${names} from '@millrace/server'; await 1; export default async (server) => { ${body} };`],
    ['worker.mjs', `import ${names} from 'millrace/server'; export default (server) => { ${body} };`],
    ['worker.cjs', `const ${names} = require('millrace/server'); module.exports = (server) => { ${body} };`],
    [
      'worker.js',
      `const ${names} = require('millrace/server'); exports.__esModule = true; exports.default = (server) => { ${body} };`,
    ],
  ])('in %s shares its classes with the command', async (name, source) => {
    const { client, file, start } = setUp();
    const task = await client.enqueue('refuse', {});
    const { stop, outcome } = start(['worker', file(name, source)]);
    await until(async () => outcome.err || (await task.info())?.state === 'dead');
    expect(await stop()).toMatchObject({ code: 0, err: '' });
  });

  test('gives options, over which variables and then flags win', async () => {
    const { file, start, inspector } = setUp();
    file('weights.ts', 'export const queues: object = { mail: 2 };');
    file('tsconfig.json', '{ "compilerOptions": { "paths": { "~/*": ["./*"] } } }');
    const source = `import { queues } from '~/weights.js';
      export const options = { queues, concurrency: 1, strict: true }; export default () => {};`;
    const env = { MILLRACE_CONCURRENCY: '2', MILLRACE_STRICT: 'false', MILLRACE_HEALTH_PORT: 'tcp://service:80' };
    start(['worker', file('worker.ts', source)], { env });
    await expect
      .poll(() => inspector.servers())
      .toMatchObject([{ queues: { mail: 2 }, concurrency: 2, strict: false }]);
    start(['worker', file('worker.ts'), '-c', '3', '-q', 'a:b=6,low', '--strict'], { env });
    await expect
      .poll(() => inspector.servers())
      .toMatchObject([{}, { queues: { 'a:b': 6, low: 1 }, concurrency: 3, strict: true }]);
  });

  test('decrypts with MILLRACE_KEYS, and logs for people on a terminal', async () => {
    const ring = `k:${generateKey()}`;
    const { client, file, start } = setUp({ codec: encryption({ keys: keyRing(ring) }) });
    const source = `export default (server) => { server.handle('echo', (text, ctx) => (ctx.log.info(text), text)); };`;
    const { stop } = start(['worker', file('worker.ts', source)], {
      columns: 80,
      env: { MILLRACE_KEYS: ring, NO_COLOR: '1' },
    });
    expect(await client.call('echo', 'a\x1b[2J')).toBe('a\x1b[2J');
    expect((await stop()).out).toMatch(/^\d\d:\d\d:\d\d info +a\\u001b\[2J .*type=echo/m);
  });

  test.each([
    ['export const other = 1;', 2, /exports no function/],
    [`import { Server } from 'millrace/server'; export default new Server();`, 2, /exports a Server/],
    ['export const options = { concurency: 1 }; export default () => {};', 2, /Did you mean 'concurrency'/],
    ['export default () => {\n throw new Error("No database"); };', 1, /No database\n.*worker\.ts:2/],
    ['export default (;', 1, /worker\.ts:1/],
    [`import 'not-installed';`, 1, /not-installed/],
  ])('that cannot run says why: %s', async (source, code, message) => {
    const { run, file } = setUp();
    expect(await run(['worker', file('worker.ts', source)])).toMatchObject({
      code,
      err: expect.stringMatching(message),
    });
  });

  test("is run by its project's own Millrace, and never by two at once", async () => {
    const install = (kit: ReturnType<typeof setUp>, path: string, content: string): void => {
      mkdirSync(dirname(kit.file(`node_modules/${path}`)), { recursive: true });
      kit.file(`node_modules/${path}`, content);
    };
    const [whole, parts] = [setUp(), setUp()];
    install(whole, 'millrace/package.json', '{}');
    install(whole, 'millrace/cli.js', 'exports.run = async (args) => 40 + args.length;');
    expect((await whole.run(['worker', whole.file('worker.ts', MODULE)])).code).toBe(42);
    install(parts, '@millrace/core/package.json', '{}');
    const refused = await parts.run(['worker', parts.file('worker.ts', MODULE)]);
    expect(refused).toMatchObject({ code: 2, err: expect.stringContaining('Install @millrace/cli') });
  });
});

test('health follows Redis, and liveness does not', async () => {
  const { client, file, start } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  const module = file('worker.ts', `export default (server) => { server.handle('job', () => {}); };`);
  const { outcome } = start(['worker', module, '--health-port', '0', '--redis', proxy.url, '--redis-timeout', '1s']);
  const port = await until(() => jsonLines(outcome.out).find((line) => line.port)?.port);
  const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);
  const status = async (path: string) => (await get(path)).status;
  await client.call('job', {});
  await expect.poll(() => status('/health')).toBe(200);
  await expect.poll(async () => (await get('/metrics')).text()).toMatch(/^millrace_\w+_count\{.*type="job".*\} 1$/m);
  proxy.refuse();
  await expect.poll(() => status('/health')).toBe(503);
  expect([await status('/live'), await status('/other')]).toEqual([200, 404]);
  proxy.restore();
  await expect.poll(() => status('/health')).toBe(200);
});

describe('a process', SLOW, () => {
  async function busy(...flags: string[]) {
    const kit = setUp();
    const release = () => writeFileSync(kit.file('go'), '');
    const task = await kit.client.enqueue('hold', kit.file('go'), { retention: '1h' });
    const worker = kit.spawn(['worker', kit.file('worker.ts', MODULE), ...flags]);
    await logged(worker, 'The worker is ready');
    await until(async () => (await task.info())?.state === 'active');
    return { ...kit, worker, task, release };
  }

  test('drains on SIGTERM, cleans up and exits with 0', async () => {
    const { worker, task, release } = await busy();
    const exit = worker.kill('SIGTERM');
    await logged(worker, 'Stopping');
    release();
    expect(await exit).toEqual({ code: 0, signal: null });
    expect(await task.info()).toMatchObject({ state: 'completed', failures: 0 });
    await logged(worker, 'Cleaned up');
  });

  test('ends at once on a second signal', async () => {
    const { worker } = await busy('--shutdown-timeout', '1h');
    await until(() => {
      void worker.kill('SIGINT');
      return !worker.running;
    });
    expect(await worker.exited).toEqual({ code: 130, signal: null });
  });

  test('supervises others: restarts one, answers for all, and drains all', async () => {
    const { worker, task, release, inspector } = await busy('--processes', '2', '--health-port', '0');
    const [{ port }] = await logged(worker, 'Serving');
    const [, idle] = await logged(worker, 'The worker is ready', 2);
    process.kill(idle.pid, 'SIGKILL');
    const pids = (await logged(worker, 'The worker is ready', 3)).map(({ pid }) => pid);

    const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);
    const processes = [{ pid: pids[0], active: 1 }, { pid: pids[2] }];
    await expect
      .poll(async () => (await get('/health')).json())
      .toMatchObject({ healthy: true, restarts: 1, processes });
    const metrics = await (await get('/metrics')).text();
    expect(metrics).toMatch(/process="0".*process="1"/s);
    expect(metrics.match(/^millrace_redis_up .*/gm)).toEqual(['millrace_redis_up 1']);

    const exit = worker.kill('SIGTERM');
    await logged(worker, 'Stopping', 2);
    release();
    expect(await exit).toEqual({ code: 0, signal: null });
    expect(await task.result()).toBe(pids[0]);
    expect(pids.filter(isAlive)).toEqual([]);
    expect((await inspector.servers()).map(({ pid }) => pid)).not.toContain(pids[2]);
  });

  test('drains and ends when its supervisor is killed', async () => {
    const { worker, task, release } = await busy('--processes', '1');
    const exit = worker.kill('SIGKILL');
    await until(() => worker.output.includes('Stopping'));
    release();
    // This waits for the output to end, which the orphan holds open.
    await exit;
    expect((await task.info())?.state).toBe('completed');
  });

  test('fails once, and does not loop, if the module cannot start', async () => {
    const { spawn, file } = setUp();
    const worker = spawn(['worker', file('worker.ts', 'export const nothing = 1;'), '--processes', '3']);
    expect(await worker.exited).toMatchObject({ code: 2 });
    expect(worker.output.match(/exports no function/g)).toHaveLength(1);
  });
});
