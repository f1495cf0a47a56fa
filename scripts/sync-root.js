// Rewrites the root package's entry points and dependencies from those of the public packages.
import { join } from 'node:path';
import { exec } from './lib/exec.js';
import { readJson, root, writeIfChanged } from './lib/files.js';
import { install } from './lib/install.js';
import { derivedRootFields } from './lib/manifests.js';

const file = join(root, 'package.json');
writeIfChanged(file, `${JSON.stringify({ ...readJson(file), ...derivedRootFields() }, null, 2)}\n`);
install();
exec('biome', ['format', '--write', file]);
