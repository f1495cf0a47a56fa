// Gathers the built packages into the root's `dist`, where they find each other by path instead of by name.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { listFiles, root } from './lib/files.js';
import { publicPackages } from './lib/manifests.js';

const dist = join(root, 'dist');

const SPECIFIER = /(?<=require\(|import\(|from |import |module )(["'])@millrace\/(\w+)(?:\/([\w-]+))?\1/g;
const COMMENT = /^\s*(?:\*|\/\*|\/\/)/;

rmSync(dist, { recursive: true, force: true });
for (const { name, folder } of publicPackages()) cpSync(join(folder, 'dist'), join(dist, name), { recursive: true });
cpSync(join(dist, 'core', 'package.json'), join(dist, 'package.json'));

for (const file of listFiles(dist).filter((name) => /\.(?:js|d\.ts)$/.test(name))) {
  const toDist = posix.relative(posix.dirname(file), '.');
  /** @param {string} line */
  const relink = (line) =>
    line.replace(SPECIFIER, (_, quote, name, entry = 'index') => `${quote}${toDist}/${name}/${entry}.js${quote}`);
  const lines = readFileSync(join(dist, file), 'utf8').split('\n');
  // Examples in doc comments keep their package names.
  writeFileSync(join(dist, file), lines.map((line) => (COMMENT.test(line) ? line : relink(line))).join('\n'));
}
