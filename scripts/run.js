// The root's npm scripts. Each does its own set-up, so a fresh clone needs only Node and npm.
import { spawn } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter, join } from 'node:path';
import { exec } from './lib/exec.js';
import { packageNames, root } from './lib/files.js';
import { install, pnpm } from './lib/install.js';

const [name = '', ...args] = process.argv.slice(2);

/** @type {Record<string, () => void>} */
const commands = {
  install() {},
  generate,
  build,
  prepare: build,
  test: () => exec('vitest', ['run', ...args]),
  start() {
    generate();
    handOver('packages/demo/src/main.ts');
  },
  chaos() {
    generate();
    handOver('packages/chaos/src/main.ts');
  },
  bench() {
    // It measures what users install. Source run through tsx pays for a naming helper on every closure.
    build();
    handOver('packages/bench/src/main.ts', 'scripts/tsconfig.built.json');
  },
  lint() {
    exec('biome', ['check', '--error-on-warnings', ...args]);
    exec('tsx', ['scripts/lint-lua.js']);
  },
  typecheck() {
    generate();
    const folders = packageNames().map((folder) => join('packages', folder));
    for (const folder of folders.filter((path) => existsSync(join(root, path, 'src')))) {
      const configs = readdirSync(join(root, folder)).filter((file) => /^tsconfig.*\.json$/.test(file));
      for (const config of configs) exec('tsc', ['-p', join(folder, config)]);
    }
    exec('tsc', ['-p', 'scripts']);
  },
  'check:packages'() {
    build();
    handOver('scripts/check-packages.js');
  },
};

function generate() {
  exec(process.execPath, ['scripts/generate.js']);
}

function build() {
  generate();
  process.env.TURBO_TELEMETRY_DISABLED = '1';
  pnpm(['exec', 'turbo', 'run', 'build', '--output-logs=errors-only', '--no-update-notifier']);
  exec(process.execPath, ['scripts/build-root.js']);
}

/**
 * Runs a program from source with our arguments, and lets it decide what to do about signals.
 * @param {string} file
 */
function handOver(file, tsconfig = 'tsconfig.json') {
  const child = spawn(process.execPath, ['--import', 'tsx', file, ...args], {
    cwd: root,
    stdio: 'inherit',
    env: { ...process.env, TSX_TSCONFIG_PATH: join(root, tsconfig) },
  });
  // A terminal sends Ctrl-C to the child as well, and a second one would read as "stop at once".
  process.on('SIGINT', () => process.stdin.isTTY || child.kill('SIGINT'));
  process.on('SIGTERM', () => child.kill('SIGTERM'));
  child.on('exit', (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
}

const command = commands[name];
if (!command) throw new Error(`Unknown command "${name}". Use one of: ${Object.keys(commands).join(', ')}.`);
// `prepare` is for npm's git installs. pnpm runs it too, at the end of the very install that we start.
if (name !== 'prepare' || !process.env.npm_config_user_agent?.startsWith('pnpm')) {
  process.env.PATH = `${join(root, 'node_modules', '.bin')}${delimiter}${process.env.PATH}`;
  install();
  command();
}
