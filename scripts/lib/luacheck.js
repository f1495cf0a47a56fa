export async function findLuacheck() {
  return { command: 'luacheck', args: [] };
}
