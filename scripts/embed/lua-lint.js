import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { listFiles, root } from '../lib/files.js';
import { expand, findScripts } from './lua.js';
import { splitLines } from './lua-lines.js';
import { splitBlocks } from './lua-shake.js';

/** @typedef {import('./lua-lines.js').Line} Line */
/** @typedef {{ command: string, args: string[], env?: NodeJS.ProcessEnv }} Luacheck */

/**
 * Lints the scripts as Redis will see them, so that a missing include shows as an undefined name.
 * @param {string} src
 * @param {Luacheck} luacheck
 * @returns {string[]} Messages that begin with `file:line`, relative to `src`.
 */
export function lintLua(src, luacheck) {
  const scripts = findScripts(src).map(({ file }) => expand(src, file));
  return [...new Set([...check(scripts, luacheck), ...unused(src, scripts), ...scripts.flatMap(crowded)])].sort();
}

/**
 * Redis refuses a script with more than 200 locals in one function, and luacheck does not count them.
 * @param {Line[]} lines
 */
function crowded(lines) {
  const declared = lines.map(({ code }) => /^local (?:function )?([\w, ]+)/.exec(code)?.[1]?.split(',').length ?? 0);
  const count = declared.reduce((sum, names) => sum + names, 0);
  return count > 200 ? [`${lines.at(-1)?.file}:1: ${count} top-level locals, and Lua allows 200. Include less.`] : [];
}

/**
 * @param {Line[][]} scripts
 * @param {Luacheck} luacheck
 */
function check(scripts, { command, args, env }) {
  if (scripts.length === 0) return [];
  const folder = mkdtempSync(join(tmpdir(), 'millrace-lua-'));
  try {
    const files = scripts.map((lines, index) => {
      writeFileSync(join(folder, `${index}.lua`), lines.map((line) => line.text).join('\n'));
      return `${index}.lua`;
    });
    const options = ['--config', join(root, '.luacheckrc'), '--formatter', 'plain', '--codes'];
    const result = spawnSync(command, [...args, ...files, ...options], { cwd: folder, encoding: 'utf8', env });
    // luacheck exits with 1 for warnings and 2 for syntax errors; anything else means that it did not do its work.
    if (result.status === null || result.status > 2 || result.stderr) {
      throw new Error(`luacheck failed: ${result.error ?? result.stderr}`);
    }
    return result.stdout.split('\n').flatMap((message) => (message ? locate(message, scripts) : []));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * Maps a message about an expanded script back to the files it was made from.
 * @param {string} message
 * @param {Line[][]} scripts
 */
function locate(message, scripts) {
  const [, index, number, text = ''] = /^(\d+)\.lua:(\d+):\d+: (.*)$/.exec(message) ?? [];
  const lines = scripts[Number(index)] ?? [];
  const line = lines[Number(number) - 1];
  if (!line) return [message];
  // Whether a library's top-level name is used differs from script to script; `unused` judges that across all.
  if (line.file.includes('/lua/lib/') && line.code.startsWith('local') && /^\(W2(11|21|31|41)\)/.test(text)) return [];
  const mapped = text.replace(/on line (\d+)/, (whole, other) => {
    const earlier = lines[Number(other) - 1];
    return earlier ? `at ${earlier.file}:${earlier.number}` : whole;
  });
  return [`${line.file}:${line.number}: ${mapped}`];
}

/**
 * @param {string} src
 * @param {Line[][]} scripts
 */
function unused(src, scripts) {
  const kept = new Set(scripts.flat().map((line) => `${line.file}:${line.number}`));
  return listFiles(src)
    .filter((file) => file.endsWith('.lua'))
    .flatMap((file) => splitBlocks(splitLines(file, readFileSync(join(src, file), 'utf8'))))
    .flatMap(({ name, lines: [first] }) => {
      const where = `${first?.file}:${first?.number}`;
      return name === undefined || kept.has(where) ? [] : [`${where}: no script uses '${name}'`];
    });
}
