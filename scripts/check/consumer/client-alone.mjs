import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import 'millrace/client';

const loaded = Object.keys(createRequire(import.meta.url).cache);
assert.ok(loaded.some((file) => /(?:@millrace|millrace\/dist)\/client\//.test(file)));
assert.deepEqual(
  loaded.filter((file) => /(?:@millrace|millrace\/dist)\/(?!client\/|core\/)|\/(?:pino|js-redis-server)\//.test(file)),
  [],
);
