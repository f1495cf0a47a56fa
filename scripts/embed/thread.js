import { build } from 'esbuild';
import { root } from '../lib/files.js';

/** @type {import('esbuild').Plugin} */
const boundaries = {
  name: 'thread-boundaries',
  setup(bundler) {
    // A thread can reach its own embedded source through a shared module; inlining that would grow on every run.
    bundler.onResolve({ filter: /\.thread\.generated\.js$/ }, ({ path }) => ({ path, namespace: 'own-source' }));
    bundler.onLoad({ filter: /./, namespace: 'own-source' }, () => ({ contents: "export const source = '';" }));
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
      kind === 'entry-point' || path.startsWith('@millrace/') ? undefined : { external: true, sideEffects: false },
    );
  },
};

/**
 * A TypeScript module that exports a thread's code as one CommonJS string, for `new Worker(source, { eval: true })`.
 * A string survives the user's bundler, where a path to a file would not.
 * @param {string} file
 */
export async function threadModule(file) {
  const { outputFiles } = await build({
    entryPoints: [file],
    absWorkingDir: root,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    write: false,
    logLevel: 'silent',
    logOverride: { 'ignored-bare-import': 'error' },
    plugins: [boundaries],
  });
  return `export const source: string = ${JSON.stringify(outputFiles[0]?.text)};\n`;
}
