// Runs before any dependency is installed, so it may import only Node's own modules.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { exec } from './exec.js';
import { packageNames, readJson, root } from './files.js';

const modules = join(root, 'node_modules');
const stamp = join(modules, '.millrace-installed');

/**
 * Runs the pinned pnpm through npx. Its output goes to stderr, because callers of `npm pack` read stdout.
 * @param {string[]} args
 */
export function pnpm(args) {
  // The settings of an outer `npm install --global --omit=dev` or `npm pack --dry-run` are not meant for this one.
  const outer = /^(npm_config_(global|location|prefix|omit|production|dry_run|json)|NODE_ENV)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !outer.test(name)));
  const { packageManager } = readJson(join(root, 'package.json'));
  exec('npx', ['--yes', packageManager, ...args], { env, stdio: ['ignore', 2, 2] });
}

/** Installs the workspace's dependencies, unless nothing that decides them has changed since the last time. */
export function install() {
  // A plain `npm install` leaves this file, in a tree that knows nothing of the workspace.
  if (existsSync(join(modules, '.package-lock.json'))) rmSync(modules, { recursive: true });
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === fingerprint()) return;
  pnpm(['install', '--reporter=append-only', '--loglevel=error']);
  writeFileSync(stamp, fingerprint());
}

function fingerprint() {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  const manifests = packageNames().map((name) => `packages/${name}/package.json`);
  for (const file of ['package.json', 'pnpm-lock.yaml', 'pnpm-workspace.yaml', ...manifests]) {
    hash.update(readFileSync(join(root, file)));
  }
  return hash.digest('hex');
}
