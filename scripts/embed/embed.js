import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { listFiles, packageNames, root, writeIfChanged } from '../lib/files.js';
import { findScripts, luaModule } from './lua.js';
import { pageModule } from './page.js';
import { threadModule } from './thread.js';

/**
 * Brings every `*.generated.ts` up to date. A module that cannot be made is replaced by one that throws the reason,
 * so nothing runs against stale code while tests of other subjects still can.
 * @returns {Promise<string[]>} What went wrong.
 */
export async function embed() {
  const sources = packageNames().map((name) => join(root, 'packages', name, 'src'));
  const files = sources.flatMap((src) => listFiles(src).map((file) => join(src, file)));

  // Lua goes first, because threads import it.
  /** @type {Map<string, () => string | Promise<string>>} */
  const modules = new Map();
  for (const src of sources) {
    for (const { subject } of findScripts(src)) {
      modules.set(join(src, subject, 'lua.generated.ts'), () => luaModule(src, subject));
    }
  }
  for (const file of files.filter((name) => name.endsWith('.thread.ts'))) {
    modules.set(file.replace(/\.ts$/, '.generated.ts'), () => threadModule(file));
  }
  const dashboard = join(root, 'packages', 'dashboard');
  modules.set(join(dashboard, 'src', 'page', 'page.generated.ts'), () => pageModule(join(dashboard, 'page')));

  for (const file of files) {
    if (/(?:[\\/]lua|\.thread)\.generated\.ts$/.test(file) && !modules.has(file)) rmSync(file, { force: true });
  }
  const problems = [];
  for (const [file, make] of modules) {
    try {
      writeIfChanged(file, `// Written by scripts/generate.js. Do not edit.\n${await make()}`);
    } catch (error) {
      const problem = error instanceof Error ? error.message : String(error);
      writeIfChanged(file, `throw new Error(${JSON.stringify(problem)});\n`);
      problems.push(problem);
    }
  }
  return problems;
}
