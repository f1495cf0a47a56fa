// Builds the package in the current folder into its `dist`. `npm run build` runs it for each, in dependency order.
import { chmodSync, copyFileSync, existsSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildCode } from './build/code.js';
import { buildTypes } from './build/types.js';
import { readJson, root, writeIfChanged } from './lib/files.js';
import { entriesOf } from './lib/manifests.js';

const folder = process.cwd();
/** @type {import('./lib/manifests.js').Manifest} */
const manifest = readJson('package.json');
const entries = entriesOf(manifest);
const programs = Object.values(manifest.bin ?? {});

rmSync('dist', { recursive: true, force: true });
if (existsSync('src')) {
  await buildCode(
    folder,
    entries,
    programs.map((file) => basename(file, '.js')),
  );
  buildTypes(folder, entries);
  for (const file of programs) chmodSync(file, 0o755);
}
// The sources are ES modules and say so in package.json; this nearer one says otherwise for the output.
writeIfChanged('dist/package.json', `${JSON.stringify({ type: 'commonjs', version: manifest.version })}\n`);
copyFileSync(join(root, 'LICENSE'), 'LICENSE');
