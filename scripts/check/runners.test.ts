import { execFile } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporaryFolder } from '@millrace/fixture';
import { beforeAll, expect, it } from 'vitest';
import { buildCode } from '../build/code.js';
import { readJson, root } from '../lib/files.js';
import { entriesOf } from '../lib/manifests.js';

let project: string;

/** A user's project with the packages built as they are shipped. Their dependencies are found one folder up. */
beforeAll(async () => {
  const { path } = temporaryFolder();
  project = join(path, 'project');
  symlinkSync(join(root, 'node_modules'), join(path, 'node_modules'));
  cpSync(join(root, 'scripts/check/runners'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{}');
  for (const name of ['core', 'client', 'server', 'testing']) {
    const [from, to] = [join(root, 'packages', name), join(project, 'node_modules/@millrace', name)];
    for (const part of ['src', 'package.json']) cpSync(join(from, part), join(to, part), { recursive: true });
    await buildCode(to, entriesOf(readJson(join(to, 'package.json'))), []);
    writeFileSync(join(to, 'dist/package.json'), '{ "type": "commonjs" }');
  }
});

/** Neither runner is told to force its exit, so a connection or thread that is left open fails the test. */
async function node(...args: string[]): Promise<string> {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd: project, timeout: 80_000 });
  return stdout + stderr;
}

it('the test kit works under Jest', { timeout: 90_000 }, async () => {
  const config = JSON.stringify({
    testRegex: 'jest.spec.cjs',
    testTimeout: 30_000,
    cacheDirectory: join(project, 'cache'),
  });
  const output = await node(
    join(root, 'node_modules/jest/bin/jest.js'),
    '--no-colors',
    '--no-watchman',
    '--config',
    config,
  );
  expect(output).toMatch(/Tests: +2 passed, 2 total/);
  expect(output).not.toMatch(/did not exit|torn down/);
});

it('the test kit works under node:test', { timeout: 90_000 }, async () => {
  expect(await node('--test', '--test-reporter=tap', 'node.spec.mjs')).toMatch(/^# pass 1$/m);
});
