import { watchProcess } from './invocation/signals.js';
import { execute } from './program.js';

/**
 * Runs the `millrace` command in this process, on its standard streams and signals, and gives the exit code.
 *
 * @example
 * process.exitCode = await run(['stats', '--json']);
 */
export async function run(args: readonly string[]): Promise<number> {
  const { signal, release } = watchProcess();
  try {
    const { stdout, stderr, env } = process;
    return await execute(args, { stdin: () => process.stdin, stdout, stderr, env, signal });
  } finally {
    release();
  }
}
