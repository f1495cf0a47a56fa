import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { listFiles } from '../lib/files.js';
import { splitLines } from './lua-lines.js';
import { shake } from './lua-shake.js';

/** @typedef {import('./lua-lines.js').Line} Line */

/**
 * The entry scripts under a source folder: `<subject>/lua/<name>.lua`.
 * @param {string} src
 */
export function findScripts(src) {
  return listFiles(src).flatMap((file) => {
    const [, subject, name] = /^(.+)\/lua\/([^/]+)\.lua$/.exec(file) ?? [];
    return subject && name ? [{ file, subject, name }] : [];
  });
}

/**
 * A script as Redis will run it: each `--@include <subject>/<name>` brings in `<subject>/lua/lib/<name>.lua` once,
 * dependencies first, and what the script never reaches is dropped.
 * @param {string} src
 * @param {string} entry
 * @returns {Line[]}
 */
export function expand(src, entry) {
  /** @type {Map<string, Line[]>} */
  const done = new Map();
  /**
   * @param {string} file
   * @param {string[]} includers
   */
  const visit = (file, includers) => {
    if (includers.includes(file)) throw new Error(`Lua include cycle: ${[...includers, file].join(' -> ')}`);
    if (done.has(file)) return;
    const lines = splitLines(file, readFileSync(join(src, file), 'utf8'));
    for (const line of lines) {
      if (/^\s*--\s*@include\b/.test(line.text)) visit(includedFile(src, line), [...includers, file]);
    }
    done.set(file, lines);
  };
  visit(entry, []);
  return shake([...done.values()].flat());
}

/**
 * @param {string} src
 * @param {Line} line
 */
function includedFile(src, line) {
  const where = `${line.file}:${line.number}`;
  const [, subject, name] = /^--@include ([\w/-]+)\/([\w-]+)\s*$/.exec(line.text) ?? [];
  if (!name) throw new Error(`${where}: write an include as "--@include <subject>/<name>", not "${line.text}"`);
  const file = `${subject}/lua/lib/${name}.lua`;
  if (!existsSync(join(src, file))) throw new Error(`${where}: cannot include ${subject}/${name}: there is no ${file}`);
  return file;
}

/**
 * The text of a script, without comments and blank lines.
 * @param {Line[]} lines
 */
export function render(lines) {
  return lines
    .filter((line) => line.quoted || line.bare !== '')
    .map((line) => line.bare)
    .join('\n');
}

/**
 * A TypeScript module that exports each of a subject's scripts as a string.
 * @param {string} src
 * @param {string} subject
 */
export function luaModule(src, subject) {
  return findScripts(src)
    .filter((script) => script.subject === subject)
    .map(({ file, name }) => {
      const exported = name.replace(/[-_](\w)/g, (_, letter) => letter.toUpperCase());
      const text = render(expand(src, file)).replace(/\\|`|\$\{/g, '\\$&');
      // The detour through a suffixed name lets a script be called `delete` or another reserved word.
      return `const ${exported}Lua: string = \`${text}\`;\nexport { ${exported}Lua as ${exported} };\n`;
    })
    .join('\n');
}
