import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { freePort, spawnScript, startRedis, until } from '@millrace/fixture';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { PAGES, root, writeExamples } from './pages.js';

// Inside the checkout, where the examples find their imports.
mkdirSync(join(root, '.cache'), { recursive: true });
const scratch = mkdtempSync(join(root, '.cache', 'examples-'));
const config = join(scratch, 'tsconfig.json');
const include = ['.', '../../packages/*/src', '../../examples'];
writeFileSync(config, JSON.stringify({ extends: '../../tsconfig.base.json', include }));
const folderOf = (page: string) => join(scratch, basename(page, '.md'));
const runnable = PAGES.filter((page) => writeExamples(page, folderOf(page)).includes('main.ts'));
const node = await startRedis();

function run(folder: string, file: string, env = {}) {
  return spawnScript(join(folder, file), {
    cwd: folder,
    env: { REDIS_URL: node.url, TSX_TSCONFIG_PATH: config, ...env },
  });
}

async function expectSuccess(script) {
  expect(await script.exited, script.output).toEqual({ code: 0, signal: null });
}

beforeEach(() => node.call('FLUSHALL'));
afterAll(() => rmSync(scratch, { recursive: true }));

test('every example type-checks', { timeout: 120_000 }, () => {
  const checked = join(scratch, 'tsconfig.checked.json');
  writeFileSync(checked, JSON.stringify({ extends: '../../tsconfig.base.json', include: ['.', '../../examples'] }));
  const { stdout, status } = spawnSync(join(root, 'node_modules/.bin/tsc'), ['-p', checked], { encoding: 'utf8' });
  expect([stdout, status]).toEqual(['', 0]);
});

test.each(runnable)('the examples of %s run', (page) => expectSuccess(run(folderOf(page), 'main.ts')));

test("the README's producer and worker deliver a task", async () => {
  await expectSuccess(run(folderOf('README.md'), 'producer.ts'));
  const worker = run(folderOf('README.md'), 'worker.ts');
  await until(() => worker.output === 'Sending to ada@example.com\n');
  void worker.kill('SIGTERM');
  await expectSuccess(worker);
});

test('the web app answers with what its worker made', async () => {
  const [folder, port] = [join(root, 'examples/web-app'), await freePort()];
  const [app, worker] = [run(folder, 'app.ts', { PORT: `${port}` }), run(folder, 'worker.ts')];
  await until(() => app.output.includes('Listening'));
  const [origin, headers] = [`http://127.0.0.1:${port}`, { 'content-type': 'application/json' }];
  const post = (body) => fetch(`${origin}/reports`, { method: 'POST', headers, body: JSON.stringify(body) });

  expect((await post({ text: 7 })).status).toBe(400);
  const location = (await post({ text: 'to be or not to be' })).headers.get('location');
  const report = () => fetch(`${origin}${location}`).then((response) => response.json());
  await expect.poll(report).toEqual({ state: 'completed', result: { to: 2, be: 2, or: 1, not: 1 } });
  for (const script of [app, worker]) await script.kill('SIGTERM').then(() => expectSuccess(script));
});
