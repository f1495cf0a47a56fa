import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import * as client from '@millrace/client';
import * as core from '@millrace/core';
import * as dashboard from '@millrace/dashboard';
import * as encryption from '@millrace/encryption';
import * as server from '@millrace/server';
import * as telemetry from '@millrace/telemetry';
import * as testing from '@millrace/testing';
import { createJiti } from 'jiti';
import { Failure, isExpected, usage } from '../invocation/exit.js';
import { refuseSecondCopy } from './copies.js';

export type Exports = Record<string, unknown>;

const PACKAGES = { client, core, dashboard, encryption, server, telemetry, testing };

/**
 * Loads a user's TypeScript or JavaScript. Millrace tells definitions and errors by their classes, so the module is
 * given the very copy that is running, whether or not its project has one installed.
 */
export async function loadModule(path: string): Promise<Exports> {
  const file = resolve(path);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw usage(`There is no file ${file}.`);
  refuseSecondCopy(file);
  const entries = Object.entries(PACKAGES).flatMap(([name, exports]) => [
    [`millrace/${name}`, exports],
    [`@millrace/${name}`, exports],
  ]);
  const virtualModules = Object.fromEntries(entries);
  return blaming(path, async () => {
    const jiti = createJiti(file, { virtualModules, tsconfigPaths: true, jsx: { runtime: 'automatic' } });
    const loaded = await jiti.import<Exports | undefined>(file);
    // CommonJS may export a function, and what was compiled to it has its exports one level down.
    if (typeof loaded === 'function') return Object.assign({ default: loaded }, loaded);
    const inner = loaded?.default as Exports | undefined;
    return inner?.__esModule ? { ...inner } : { ...inner, default: inner, ...loaded };
  });
}

/** What a module exports as `options`: an object, or a function that gives one. */
export async function optionsOf({ options }: Exports, path: string): Promise<server.ServerOptions | undefined> {
  const value = await blaming(path, async () => (typeof options === 'function' ? options() : options));
  if (value === undefined || (typeof value === 'object' && value !== null && !Array.isArray(value))) return value;
  throw usage(`The 'options' of ${path} must be an object, or a function that gives one.`);
}

/** Runs the user's code. A failure names their file, and keeps the lines of the stack that are theirs. */
export async function blaming<T>(path: string, call: () => Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    if (isExpected(error)) throw new Failure(error.code, `${path}: ${error.message}`);
    const lines = (error instanceof Error ? (error.stack ?? error.message) : String(error)).split('\n');
    const ours = lines.findIndex((line) => /^\s+at .*([\\/]jiti[\\/]|node:internal)/.test(line));
    throw new Failure('MODULE_FAILED', `${path} failed: ${lines.slice(0, ours < 0 ? undefined : ours).join('\n')}`);
  }
}
