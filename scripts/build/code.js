import { join } from 'node:path';
import { build, transform } from 'esbuild';
import { writeIfChanged } from '../lib/files.js';

const shared = /** @type {const} */ ({ platform: 'node', target: 'node20', charset: 'utf8' });

/** `__filename` is missing once a user bundles us into an ES module; there the URL is simply unknown. */
const MODULE_URL = `const moduleUrl = typeof __filename === "string" ? require("node:url").pathToFileURL(__filename).href : undefined;`;

/**
 * Writes a package's JavaScript. The one real copy is CommonJS, which `require`, `import` and Jest can all load; each
 * importable entry gets an ES module that only re-exports it, so both ways give the same classes.
 *
 * Entries share their modules through chunks. esbuild splits only ES modules, hence the second pass.
 * @param {string} folder
 * @param {string[]} entries
 * @param {string[]} programs Entries that are run, not imported.
 */
export async function buildCode(folder, entries, programs) {
  const { outputFiles, metafile } = await build({
    ...shared,
    absWorkingDir: folder,
    entryPoints: [...entries, ...programs].map((entry) => ({ in: `src/${entry}.ts`, out: entry })),
    outdir: 'dist',
    chunkNames: 'shared-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    packages: 'external',
    external: ['@millrace/*'],
    metafile: true,
    write: false,
    logOverride: { 'ignored-bare-import': 'error' },
  });
  for (const { path, text } of outputFiles) writeIfChanged(path, await toCommonJs(text));
  for (const entry of entries) {
    const names = metafile.outputs[`dist/${entry}.js`]?.exports ?? [];
    const list = names.map((name) => `  ${name},\n`).join('');
    writeIfChanged(
      join(folder, 'dist', `${entry}.mjs`),
      `import real from './${entry}.js';\n\nexport const {\n${list}} = real;\n`,
    );
  }
}

/** @param {string} module */
async function toCommonJs(module) {
  const { code } = await transform(module, {
    ...shared,
    format: 'cjs',
    banner: module.includes('import.meta.url') ? `"use strict";\n${MODULE_URL}` : '"use strict";',
    define: {
      'import.meta.url': 'moduleUrl',
      'import.meta.dirname': '__dirname',
      'import.meta.filename': '__filename',
    },
  });
  // Jest has no `import()`. Our own lazy modules do not need it; the user's, which may be ES modules, keep it.
  return restoreClassNames(code).replace(
    /\bimport\(("(?:\.\/|@millrace\/)[^"]+")\)/g,
    'Promise.resolve().then(() => require($1))',
  );
}

/**
 * esbuild writes a class that mentions itself as `var A = class _A`, which would show as `_A` in stacks and logs. Its
 * own remedy, `keepNames`, slows down the making of every closure.
 * @param {string} module
 */
function restoreClassNames(module) {
  const renamed = new Set(Array.from(module.matchAll(/^var (\w+) = class _\1\b/gm), ([, name]) => name));
  return module.replace(/\b_(\w+)/g, (word, name) => (renamed.has(name) ? name : word));
}
