// A command that was installed globally, or fetched by npx, can meet a project with a Millrace of its own.
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { mainFile } from '../location.js';

function folderOf(name: string, from: string): string | undefined {
  try {
    return dirname(realpathSync(createRequire(resolve(from)).resolve(`${name}/package.json`)));
  } catch {
    return undefined;
  }
}

function holdsThisCommand(folder: string): boolean {
  return /^(dist|src|packages)[\\/]/.test(relative(folder, realpathSync(mainFile())));
}

/** Lets the command that a module's own project has installed do the work, unless that is the one running. */
export async function handOver(context: Context, file: string): Promise<boolean> {
  const [whole, alone] = [folderOf('millrace', file), folderOf('@millrace/cli', file)];
  if ((!whole && !alone) || [whole, alone].some((folder) => folder && holdsThisCommand(folder))) return false;
  const theirs: typeof import('../index.js') = createRequire(resolve(file))(whole ? 'millrace/cli' : '@millrace/cli');
  context.signal.throwIfAborted();
  context.exitCode = await theirs.run(context.args);
  return true;
}

/** The project's libraries would load its copy, whose definitions and errors this one does not know. */
export function refuseSecondCopy(file: string): void {
  const whole = folderOf('millrace', file);
  if (whole && holdsThisCommand(whole)) return;
  const theirs = whole ?? folderOf('@millrace/core', file);
  if (theirs === undefined || theirs === folderOf('@millrace/core', mainFile())) return;
  const advice = whole ? 'Run its command: npx millrace' : 'Install @millrace/cli beside it, and run that';
  throw usage(`${file} uses the Millrace in ${theirs}, which is not this command's. ${advice}.`);
}
