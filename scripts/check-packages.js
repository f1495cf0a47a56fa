// Installs Millrace in each way that users can, outside the checkout, and uses it there.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { startAnyRedis, stopAll, temporaryFolder, uniquePrefix } from '@millrace/fixture';
import { build } from 'esbuild';
import { createProject, gitSnapshot, pack, run } from './check/project.js';
import { readJson, root } from './lib/files.js';
import { publicPackages } from './lib/manifests.js';

const manifest = readJson(join(root, 'package.json'));
const rootEntries = Object.keys(manifest.exports)
  .filter((subpath) => subpath !== './package.json')
  .map((subpath) => `millrace${subpath.slice(1)}`);
const redis = await startAnyRedis();

/**
 * Reports one check and carries on, so that a run shows everything that is wrong.
 * @template T
 * @param {string} claim
 * @param {() => Promise<T>} test
 */
async function check(claim, test) {
  try {
    const result = await test();
    console.log(`ok      ${claim}`);
    return result;
  } catch (error) {
    console.log(`FAILED  ${claim}\n${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
    return undefined;
  }
}

/**
 * Runs the producer and then the worker. Each must end by itself.
 * @param {string} folder
 */
async function deliver(folder, producer = 'producer.mjs') {
  const prefix = uniquePrefix();
  await run(folder, process.execPath, [producer, redis.url, prefix]);
  const output = await run(folder, process.execPath, ['worker.cjs', redis.url, prefix]);
  assert.match(output, new RegExp(`^hello ${prefix} in 1970$`, 'm'));
  return output;
}

/** @param {string} project */
async function deliverBundled(project) {
  const { path } = temporaryFolder();
  const entryPoints = [join(project, 'producer.mjs'), join(project, 'worker.cjs')];
  await build({ entryPoints, outdir: path, outExtension: { '.js': '.cjs' }, bundle: true, platform: 'node' });
  await deliver(path, 'producer.cjs');
}

/**
 * @param {string} route
 * @param {string[]} specs
 * @param {string[]} entries
 */
async function checkInstall(route, specs, entries) {
  const scope = String(entries[0]?.split('/')[0]);
  const nodeTypes = `@types/node@${manifest.devDependencies['@types/node']}`;
  const project = await check(`${route}: installs`, () => createProject([...specs, nodeTypes], scope));
  if (!project) return;
  /** @param {string[]} args */
  const node = (...args) => run(project, process.execPath, args);
  // Early releases of Node 20 cannot `require` an ES module, so no dependency may need that.
  const likeEarlyNode = process.features.require_module ? ['--no-experimental-require-module'] : [];
  const tsc = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node', 'types.mts', 'types.cts'];

  await check(`${route}: a producer and a worker run, with no warning`, async () => {
    assert.doesNotMatch(await deliver(project), /"level":(?:[456]0|"warn"|"error")/);
  });
  await check(`${route}: import and require agree`, () => node(...likeEarlyNode, 'entries.mjs', ...entries));
  await check(`${route}: the client loads nothing of the other packages`, () => node('client-alone.mjs'));
  await check(`${route}: only the right payload type compiles`, () => run(project, 'tsc', tsc));
  await check(`${route}: bundles run with no node_modules`, () => deliverBundled(project));
  if (scope !== 'millrace') return;
  await check(`${route}: the command runs`, async () => {
    const output = await run(project, join(project, 'node_modules', '.bin', 'millrace'), ['--version']);
    assert.equal(output.trim(), manifest.version);
  });
}

/**
 * @param {string} name
 * @param {string} folder
 */
async function packAndLint(name, folder) {
  const tarball = await pack(folder);
  await check(`${name}: publint is clean`, () => run(root, 'publint', ['run', tarball, '--strict']));
  await check(`${name}: the types are right`, () => run(root, 'attw', [tarball, '--no-definitely-typed']));
  return tarball;
}

try {
  await checkInstall('npm pack', [await packAndLint('millrace', root)], rootEntries);

  const parts = ['@millrace/core', '@millrace/client', '@millrace/server'];
  const tarballs = [];
  for (const { folder, manifest: part } of publicPackages()) {
    const tarball = await packAndLint(part.name, folder);
    if (parts.includes(part.name)) tarballs.push(tarball);
  }
  await checkInstall('core, client and server alone', tarballs, parts);

  await checkInstall('git URL', [await gitSnapshot()], rootEntries);
} finally {
  await stopAll();
}
