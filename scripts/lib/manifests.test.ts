import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJson, root } from './files.js';
import { derivedRootFields, publicPackages } from './manifests.js';

const manifest = readJson(join(root, 'package.json'));

test.each(Object.entries(derivedRootFields()))("the root's %s are those of the public packages", (field, derived) => {
  expect(manifest[field], 'run "npm run sync" to bring package.json up to date').toEqual(derived);
});

test('all public packages have one version, and depend on each other at exactly that', () => {
  const versions = publicPackages().flatMap(({ manifest: { version, dependencies = {} } }) => [
    version,
    ...Object.entries(dependencies).flatMap(([name, range]) => (name.startsWith('@millrace/') ? [range] : [])),
  ]);
  expect(new Set(versions)).toEqual(new Set([manifest.version]));
});

test('the lockfile ties nothing to one registry', () => {
  const lines = readFileSync(join(root, 'pnpm-lock.yaml'), 'utf8').split('\n');
  expect(lines.filter((line) => /tarball:|:\/\//.test(line) && !line.includes('deprecated:'))).toEqual([]);
});
