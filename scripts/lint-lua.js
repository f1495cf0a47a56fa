// Lints every Lua script with luacheck, and reports shared functions that no script uses.
import { join } from 'node:path';
import { lintLua } from './embed/lua-lint.js';
import { root } from './lib/files.js';
import { findLuacheck } from './lib/luacheck.js';

const src = 'packages/core/src';
for (const message of lintLua(join(root, src), await findLuacheck())) {
  console.error(`${src}/${message}`);
  process.exitCode = 1;
}
