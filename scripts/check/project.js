import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '@millrace/fixture';
import { root } from '../lib/files.js';

/** Nothing of the checkout may help a project along: not its npm settings, its module paths or its tsconfig. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(?:npm_(?:package|lifecycle)_.*|npm_config_local_prefix|NODE_PATH|TSX_.*|GIT_(?:DIR|INDEX_FILE))$/.test(name),
  ),
);

/**
 * Runs a program to its end and gives its stdout. A failure carries everything that it printed.
 * @param {string} cwd
 * @param {string} command
 * @param {string[]} args
 * @returns {Promise<string>}
 */
export function run(cwd, command, args, timeout = 60_000) {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env, timeout, killSignal: 'SIGKILL' }, (error, stdout) => {
      if (!error) return resolve(stdout);
      reject(new Error(`${error.killed ? `Still running after ${timeout} ms. ` : ''}${error.message}\n${stdout}`));
    });
  });
}

/**
 * Packs a built package and gives the tarball's path.
 * @param {string} folder
 */
export async function pack(folder) {
  const { path } = temporaryFolder();
  await run(folder, 'npm', ['pack', '--ignore-scripts', '--pack-destination', path]);
  return join(path, String(readdirSync(path)[0]));
}

/** A git URL for the working tree as it is now, so that changes can be checked before they are committed. */
export async function gitSnapshot() {
  const { path } = temporaryFolder();
  await run(path, 'git', ['init', '--quiet']);
  const author = ['-c', 'user.name=check', '-c', 'user.email=check@localhost', '-c', 'commit.gpgsign=false'];
  const git = ['--git-dir', join(path, '.git'), '--work-tree', root, ...author];
  await run(root, 'git', [...git, 'add', '--all']);
  await run(root, 'git', [...git, 'commit', '--quiet', '--no-verify', '--message', 'Snapshot']);
  return `git+file://${path}`;
}

/**
 * An empty project outside the checkout, with packages installed and the programs of `consumer/` copied in.
 * @param {string[]} specs What to give to `npm install`.
 * @param {string} scope What the programs' imports start with: `millrace` or `@millrace`.
 */
export async function createProject(specs, scope) {
  const { path } = temporaryFolder();
  writeFileSync(join(path, 'package.json'), '{ "private": true }\n');
  await run(path, 'npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...specs], 600_000);
  const programs = join(root, 'scripts', 'check', 'consumer');
  for (const file of readdirSync(programs)) {
    const text = readFileSync(join(programs, file), 'utf8').replaceAll("'millrace/", `'${scope}/`);
    const copies = file === 'types.ts' ? ['types.mts', 'types.cts'] : [file];
    for (const copy of copies) writeFileSync(join(path, copy), text);
  }
  return path;
}
