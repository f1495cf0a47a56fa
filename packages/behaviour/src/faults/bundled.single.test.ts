import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { spawnScript, temporaryFolder } from '@millrace/fixture';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { setUp } from '../harness.js';

it('an app that is one minified file, with nothing beside it, runs tasks and says what it lacks', async () => {
  const { connection } = setUp();
  const { path: cwd } = temporaryFolder();
  const [entry, outfile] = [fileURLToPath(new URL('./bundled.child.ts', import.meta.url)), join(cwd, 'app.cjs')];
  await build({ entryPoints: [entry], outfile, bundle: true, minify: true, platform: 'node', logLevel: 'error' });

  const app = spawnScript(outfile, { args: [JSON.stringify(connection)], cwd, env: { NODE_PATH: '' }, compiled: true });
  expect(await app.next()).toEqual({ result: 42, warnings: ['NO_RENEWAL_THREAD'] });
  expect(await app.exited).toEqual({ code: 0, signal: null });
});
