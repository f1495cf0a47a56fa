import { join } from 'node:path';
import { packageNames, readJson, root } from './files.js';

/**
 * @typedef {object} Manifest
 * @property {string} name
 * @property {string} version
 * @property {boolean} [private]
 * @property {Record<string, string>} [bin]
 * @property {Record<string, string | { import: string, require: string }>} exports
 * @property {Record<string, string>} [dependencies]
 * @property {Record<string, string>} [peerDependencies]
 */

/** The packages that are published, each with its folder's name and path. */
export function publicPackages() {
  return packageNames()
    .map((name) => {
      const folder = join(root, 'packages', name);
      return { name, folder, manifest: /** @type {Manifest} */ (readJson(join(folder, 'package.json'))) };
    })
    .filter(({ manifest }) => !manifest.private);
}

/**
 * A package's importable entries by name: `index` for `.`, `internal` for `./internal`. Each is `src/<name>.ts`.
 * @param {Manifest} manifest
 */
export function entriesOf(manifest) {
  return Object.entries(manifest.exports)
    .filter(([, target]) => typeof target !== 'string')
    .map(([subpath]) => (subpath === '.' ? 'index' : subpath.slice(2)));
}

/** The fields of the root's package.json that follow from the packages it holds. */
export function derivedRootFields() {
  const packages = publicPackages();
  const entries = packages.flatMap(({ name, manifest }) =>
    entriesOf(manifest)
      .filter((entry) => entry !== 'internal')
      .map((entry) => ({ subpath: entry === 'index' ? name : `${name}/${entry}`, file: `./dist/${name}/${entry}` })),
  );
  /** @param {'dependencies' | 'peerDependencies'} field */
  const union = (field) => {
    /** @type {Record<string, string>} */
    const ranges = {};
    for (const [name, range] of packages.flatMap(({ manifest }) => Object.entries(manifest[field] ?? {})).sort()) {
      if ((ranges[name] ?? range) !== range) throw new Error(`Packages want ${name} at ${ranges[name]} and ${range}`);
      if (!name.startsWith('@millrace/')) ranges[name] = range;
    }
    return ranges;
  };
  const dependencies = union('dependencies');
  const peers = Object.entries(union('peerDependencies')).filter(([name]) => !(name in dependencies));

  return {
    exports: Object.fromEntries([
      ...entries.map(({ subpath, file }) => [`./${subpath}`, { import: `${file}.mjs`, require: `${file}.js` }]),
      ['./package.json', './package.json'],
    ]),
    // For projects whose `moduleResolution` is too old to read `exports`.
    typesVersions: { '*': Object.fromEntries(entries.map(({ subpath, file }) => [subpath, [`${file}.d.ts`]])) },
    dependencies,
    // Whoever takes the whole may use only a part, so no part's peer is required.
    peerDependencies: peers.length > 0 ? Object.fromEntries(peers) : undefined,
    peerDependenciesMeta:
      peers.length > 0 ? Object.fromEntries(peers.map(([name]) => [name, { optional: true }])) : undefined,
  };
}
