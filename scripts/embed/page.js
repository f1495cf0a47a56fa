import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

/** What the page carries of others' work. Their licences ask to travel with it. */
const BUNDLED = ['preact', '@fontsource-variable/inter'];

/**
 * A TypeScript module that exports the dashboard's page as one string, with its script, styles and font inside, and
 * the hashes by which its content security policy allows them.
 * @param {string} folder Holds `index.html`, `main.tsx` and `styles/index.css`.
 */
export async function pageModule(folder) {
  const { outputFiles } = await build({
    entryPoints: ['main.tsx', 'styles/index.css'],
    absWorkingDir: folder,
    outdir: 'out',
    tsconfig: join(folder, '..', 'tsconfig.page.json'),
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    loader: { '.woff2': 'dataurl' },
    write: false,
    logLevel: 'silent',
  });
  const [script = '', style = ''] = ['.js', '.css'].map((end) => outputFiles.find((it) => it.path.endsWith(end))?.text);
  /** @type {Record<string, string>} */
  const parts = {
    script: `<script type="module">${script}</script>`,
    style: `<style>${style}</style>`,
    licences: `<!--\n${BUNDLED.map((name) => licenceOf(name, folder)).join('\n')}-->`,
  };
  const html = readFileSync(join(folder, 'index.html'), 'utf8').replace(/<!-- (\w+) -->/g, (_, it) => parts[it] ?? '');
  const exports = {
    html,
    scriptHash: `sha256-${hash(script)}`,
    styleHash: `sha256-${hash(style)}`,
    version: hash(html).slice(0, 16),
  };
  return Object.entries(exports)
    .map(([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`)
    .join('');
}

/** @param {string} text */
function hash(text) {
  return createHash('sha256').update(text).digest('base64');
}

/**
 * @param {string} name
 * @param {string} folder
 */
function licenceOf(name, folder) {
  const manifest = createRequire(join(folder, 'main.tsx')).resolve(`${name}/package.json`);
  return `${name}\n\n${readFileSync(join(dirname(manifest), 'LICENSE'), 'utf8').replace(/-{2,}/g, '')}`;
}
