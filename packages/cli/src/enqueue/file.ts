import { type Input, type InputOptions, openInput } from '../input/open.js';
import { InputError } from '../input/rows.js';
import type { Context } from '../invocation/context.js';
import { Failure, isExpected } from '../invocation/exit.js';
import { formatCount, plural } from '../terminal/format.js';
import { type Entry, type Recipe, toEntry } from './entries.js';
import type { Intake } from './intake.js';
import { Spool } from './spool.js';

export interface FileOptions extends InputOptions {
  file: string;
  dryRun?: boolean;
}

const BATCH_ROWS = 2000;
const BATCH_SIZE = 4 * 1024 * 1024;
const MAX_PROBLEMS = 10;

/** Checks every row and then enqueues them all, or with `stream` enqueues each as it comes. */
export async function enqueueFile(
  context: Context,
  intake: Intake,
  recipe: Recipe,
  options: FileOptions,
): Promise<void> {
  const { terminal, signal } = context;
  const { counts } = intake;
  let [sent, lastLine] = [0, 0];
  const send = async (entries: Entry[], total?: number): Promise<void> => {
    signal.throwIfAborted();
    await (options.dryRun ? intake.print(entries) : intake.store(entries));
    sent += entries.length;
    lastLine = entries.at(-1)?.line ?? lastLine;
    if (!options.dryRun) terminal.progress('Enqueueing', sent, total);
  };
  const report = (): void => {
    const duplicates = counts.duplicates > 0 ? ` Skipped ${plural(counts.duplicates, 'duplicate')}.` : '';
    if (options.dryRun) terminal.note(`Would enqueue ${plural(counts.enqueued, 'task')}.`);
    else terminal.result(counts, `Enqueued ${plural(counts.enqueued, 'task')}.${duplicates}`);
  };

  const problems: string[] = [];
  try {
    const input = await openInput(context, options.file, options);
    const spool = context.own(new Spool());
    for await (const entries of checkRows(input, intake, recipe, problems, options.stream ? 1 : MAX_PROBLEMS)) {
      if (options.stream) await send(entries);
      else await spool.add(entries);
      if (!options.stream)
        terminal.progress('Checking', input.position(), input.size, `${formatCount(spool.count)} rows`);
    }
    if (problems.length === 0) for await (const entries of spool) await send(entries, spool.count);
  } catch (error) {
    if (error instanceof InputError) problems.push(error.message);
    else {
      if (counts.enqueued + counts.duplicates > 0 && !options.dryRun) report();
      if (signal.aborted && !options.dryRun) terminal.note(`Stopped. ${fate(lastLine)}`);
      throw error;
    }
  }
  if (problems.length === 0 || sent > 0) report();
  if (problems.length === 0) return;
  const name = options.file === '-' ? 'Standard input' : options.file;
  const lines = problems.map((problem) => `${name}, ${problem}`);
  throw new Failure('INVALID_INPUT', [...lines, fate(options.dryRun ? 0 : lastLine)].join('\n'));
}

function fate(lastLine: number): string {
  return lastLine === 0 ? 'Nothing was enqueued.' : `The rows up to line ${lastLine} were enqueued.`;
}

/** Yields batches of good rows up to the first bad one. It goes on only to find up to `maxProblems`. */
async function* checkRows(
  input: Input,
  intake: Intake,
  recipe: Recipe,
  problems: string[],
  maxProblems: number,
): AsyncGenerator<Entry[]> {
  const causes = new Set<string>();
  let bad = 0;
  for await (const rows of input.rows) {
    let [batch, size]: [Entry[], number] = [[], 0];
    for (const row of rows) {
      try {
        const entry = toEntry(row, input.format, recipe);
        const checking = intake.check(entry);
        if (checking) await checking;
        if (bad === 0) batch.push(entry);
      } catch (error) {
        if (!isExpected(error)) throw error;
        const { message } = error instanceof InputError ? error : new InputError(row.line, error.message);
        // A wrong flag or header is wrong in every row, and once is enough to say so.
        const cause = message.replace(/^line \d+: /, '');
        if (!causes.has(cause)) problems.push(message);
        causes.add(cause);
        if (++bad === maxProblems) break;
      }
      size += row.size;
      if (batch.length < BATCH_ROWS && size < BATCH_SIZE) continue;
      if (batch.length > 0) yield batch;
      [batch, size] = [[], 0];
    }
    if (batch.length > 0) yield batch;
    if (bad === maxProblems) return;
  }
}
