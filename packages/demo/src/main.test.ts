import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnScript, startRedis, temporaryFolder, until } from '@millrace/fixture';
import { expect, test, vi } from 'vitest';

vi.setConfig({ testTimeout: 60_000 });

const folder = temporaryFolder().path;
for (const name of ['a.txt', 'b.TXT', 'odd\x1b[2J name']) writeFileSync(join(folder, name), 'text '.repeat(200));

const start = (env, ...flags: string[]) =>
  spawnScript(new URL('./main.ts', import.meta.url), { args: [folder, ...flags], env });

test('with no Redis at all, it runs on the embedded one and shows a retry, a dead letter and totals', async () => {
  const demo = start({ REDIS_URL: '', PATH: '' });
  expect(await demo.exited, demo.output).toEqual({ code: 0, signal: null });
  for (const line of [
    /Using the embedded Redis/,
    /will be retried/,
    /is a dead letter/,
    /\.txt +3 +2,024/,
    /compress +4 +0/,
  ]) {
    expect(demo.output).toMatch(line);
  }
});

test('on REDIS_URL it serves the dashboard until it is stopped, and leaves only what was there', async () => {
  const node = await startRedis();
  await node.call('SET', 'millrace:precious', 'mine');
  const demo = start({ REDIS_URL: node.url }, '--serve', '--port', '0');
  const url = await until(() => /dashboard is at (\S+)\. /.exec(demo.output)?.[1], { timeout: 50_000 });
  expect((await fetch(url)).status).toBe(200);
  expect(await demo.kill('SIGINT'), demo.output).toEqual({ code: 0, signal: null });
  expect(await node.call('KEYS', '*')).toEqual(['millrace:precious']);
});
