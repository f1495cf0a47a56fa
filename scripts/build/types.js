import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { exec } from '../lib/exec.js';
import { writeIfChanged } from '../lib/files.js';

/**
 * Writes declarations for what a package's entries reach, which leaves tests and their helpers out. Other packages are
 * seen through their own `dist`, as users will see them.
 * @param {string} folder
 * @param {string[]} entries
 */
export function buildTypes(folder, entries) {
  const config = join(folder, 'dist', 'tsconfig.json');
  const compilerOptions = {
    paths: {},
    rootDir: '../src',
    outDir: '.',
    noEmit: false,
    declaration: true,
    emitDeclarationOnly: true,
    stripInternal: true,
    // Checking is the job of `npm run typecheck`, and need not slow down every git install.
    noCheck: true,
  };
  const files = entries.map((entry) => `../src/${entry}.ts`);
  writeIfChanged(config, JSON.stringify({ extends: '../tsconfig.json', compilerOptions, files, include: [] }));
  exec('tsc', ['-p', config]);
  rmSync(config);
  for (const entry of entries)
    writeIfChanged(join(folder, 'dist', `${entry}.d.mts`), `export * from './${entry}.js';\n`);
}
