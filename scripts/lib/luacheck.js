import { join } from 'node:path';
import { unpackDebianPackage, which } from '@millrace/fixture';

/**
 * luacheck from `PATH`, else from Debian's package unpacked without root.
 * @returns {Promise<import('../embed/lua-lint.js').Luacheck>}
 */
export async function findLuacheck() {
  if (which('luacheck')) return { command: 'luacheck', args: [] };
  const launchers = await unpackDebianPackage('lua-check', { lua: 'usr/bin/lua5.1' }).catch((cause) => {
    throw new Error('luacheck is not on PATH. Try "brew install luacheck" or "luarocks install luacheck".', { cause });
  });
  const usr = join(launchers, '..', 'usr');
  const multiarch = `${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`;
  return {
    command: join(launchers, 'lua'),
    args: [join(usr, 'bin', 'luacheck')],
    env: {
      ...process.env,
      LUA_PATH: `${usr}/share/lua/5.1/?.lua;${usr}/share/lua/5.1/?/init.lua;;`,
      LUA_CPATH: `${usr}/lib/${multiarch}/lua/5.1/?.so;;`,
    },
  };
}
