import { createInterface } from 'node:readline';
import type { Context } from './context.js';
import { Failure, usage } from './exit.js';

export const YES = ['-y, --yes', 'Do not ask first'] as const;

/** Returns only if the user agrees. `action` is such as `Delete 12 dead tasks`. */
export async function confirm(context: Context, action: string): Promise<void> {
  const { io, terminal, signal } = context;
  const input = io.stdin();
  if (!input.isTTY) throw usage(`${action}? There is no terminal to ask on, so nothing was changed. Add --yes.`);
  terminal.prompt(`${action}? [y/N] `);
  const lines = createInterface({ input, terminal: false, signal });
  const answer = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  lines.close();
  signal.throwIfAborted();
  if (!/^y(es)?$/i.test(answer.trim())) throw new Failure('DECLINED', 'Nothing was changed.');
}
