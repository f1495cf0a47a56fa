// Each entry named on the command line gives the very same values to `import` and to `require`.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

for (const entry of process.argv.slice(2)) {
  const required = require(entry);
  const imported = await import(entry);
  assert.deepEqual(Object.keys(imported).sort(), Object.keys(required).sort(), entry);
  for (const name of Object.keys(imported)) assert.equal(imported[name], required[name], `${name} of ${entry}`);
}
