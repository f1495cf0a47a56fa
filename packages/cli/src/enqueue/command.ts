import { asDraft, toPortableJson } from '@millrace/core/internal';
import { type Command, Option } from 'commander';
import { CASTS, type Cast } from '../input/casts.js';
import { BIG_INTEGERS, parseJsonArgument } from '../input/json-value.js';
import { FORMATS } from '../input/open.js';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { duration, examples, given, integer, listOf, oneOf, pairs, refuse } from '../invocation/flags.js';
import { withTime } from '../tasks/update.js';
import { formatValue } from '../tasks/view.js';
import { loadDefinitions, TASKS } from './definitions.js';
import type { Entry, Recipe } from './entries.js';
import { enqueueFile, type FileOptions } from './file.js';
import { Intake } from './intake.js';
import { type TaskFlags, taskOptionsOf, withTaskOptions } from './options.js';

interface Flags extends TaskFlags, Omit<FileOptions, 'file'> {
  file?: string;
  tasks?: string;
  wait?: string;
  idField?: string;
  keyField?: string;
  groupField?: string;
}

const FILES = 'Files:';
const CSV = 'CSV:';

export function define(command: Command, context: Context): void {
  command
    .description('Enqueue one task, or all the rows of a file. If a row is bad, nothing is enqueued.')
    .argument('[type]', 'With --file, each row is a payload of this type. Without a type, each row is a whole task')
    .argument('[payload]', 'JSON')
    .option('-f, --file <path>', "A JSON, JSON Lines or CSV file, or '-' for standard input")
    .option(...TASKS)
    .option('--dry-run', 'Print the tasks as JSON Lines, and enqueue nothing')
    .addOption(
      new Option('--wait <duration>', 'Wait for the result, and print it').argParser(duration).conflicts('file'),
    )
    .option(
      '--big-integers <as>',
      'For JSON integers beyond 2^53: refuse, text or bigint',
      oneOf(BIG_INTEGERS),
      'refuse',
    );
  withTime(withTaskOptions(command))
    .addOption(new Option('--id <id>', 'Skip it while a task with this id exists').conflicts('file'))
    .option('--wait-if-full <duration>', 'How long to wait for room in a full queue', duration)
    .optionsGroup(FILES)
    .option('--format <format>', 'json, jsonl or csv. Default: by the name, or else the content', oneOf(FORMATS))
    .option('--encoding <name>', 'Such as windows-1252. Default: UTF-8, or what a byte-order mark says')
    .option('--id-field <name>', "Take each task's id from this field of its payload")
    .option('--key-field <name>', 'The same for its key')
    .option('--group-field <name>', 'The same for its group')
    .option('--stream', 'Enqueue rows as they come, and stop at the first bad one')
    .optionsGroup(CSV)
    .option('--delimiter <character>', "Default: whichever of , ; | and 'tab' fits", delimiter)
    .option('--header-line <line>', 'Where the header is. Default: the first row that is not a title', integer(1))
    .option('--columns <names>', 'The names of the columns, for a file without a header', listOf(String))
    .option('--cast <column=type>', `Values are text unless cast to: ${CASTS.join(', ')}`, casts)
    .option('--decimal <mark>', "The decimal mark of numbers: '.' or ','", oneOf(['.', ',']))
    .option('--summary-rows <action>', 'skip or keep rows of totals or units. Default: refuse', oneOf(['skip', 'keep']))
    .option('--trim', 'Remove the spaces around values')
    .action((type: string | undefined, json: string | undefined, flags: Flags) =>
      enqueue(command, context, type, json, flags),
    );
  examples(command, [
    `enqueue email:send '{"to":"ann@example.com"}' --queue mail --delay 5m`,
    `enqueue render '{"page":"home"}' --wait 30s`,
    'enqueue email:send --file people.csv --cast age=number --id-field email --dry-run',
    'enqueue --file dead.jsonl',
  ]);
}

function delimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  return /^[^"\r\n]$/u.test(text) ? text : refuse("Give one character, or 'tab'.");
}

function casts(text: string, previous: Record<string, Cast> = {}): Record<string, Cast> {
  const named = text.split(',').flatMap((pair) => Object.entries(pairs(pair.trim())));
  return { ...previous, ...Object.fromEntries(named.map(([column, cast]) => [column, oneOf(CASTS)(cast)])) };
}

async function enqueue(
  command: Command,
  context: Context,
  type: string | undefined,
  json: string | undefined,
  flags: Flags,
): Promise<void> {
  const { file, bigIntegers } = flags;
  const options = taskOptionsOf(flags);
  const intake = async (): Promise<Intake> =>
    new Intake(context, await context.connection(), await loadDefinitions(flags.tasks));
  if (file !== undefined) {
    if (json !== undefined) throw usage('Give a payload or --file, not both.');
    const fields = given({ id: flags.idField, key: flags.keyField, group: flags.groupField });
    const recipe: Recipe = { type, options, fields, bigIntegers };
    return enqueueFile(context, await intake(), recipe, { ...flags, file });
  }
  const stray = command.options.find(
    (option) => [FILES, CSV].includes(option.helpGroupHeading ?? '') && option.attributeName() in flags,
  );
  if (stray) throw usage(`${stray.long} needs --file. For standard input, give --file -`);
  if (type === undefined) throw usage("Give a type, or --file. See 'millrace enqueue --help'.");
  const path = [type, json].find((word) => word === '-' || /^[^"{[]*\.(csv|tsv|jsonl?|ndjson)$/i.test(word ?? ''));
  if (path) throw usage(`To enqueue the rows of a file, give --file ${path}`);
  // `cat rows.csv | millrace enqueue type` must not quietly enqueue one empty task.
  if (json === undefined) throw usage(`Give a payload, such as '{}', or --file. For standard input, give --file -`);
  const payload = parseJsonArgument('The payload', json, bigIntegers);
  await enqueueOne(context, await intake(), { line: 1, type, payload, options }, flags);
}

async function enqueueOne(context: Context, intake: Intake, entry: Entry, { dryRun, wait }: Flags): Promise<void> {
  const { terminal, signal } = context;
  await intake.check(entry);
  if (dryRun) return intake.print([entry]);
  const task = intake.taskOf(entry);
  if (wait !== undefined) {
    const { definition } = asDraft(task);
    const result = await intake.client.call(definition as never, entry.payload, { ...entry.options, wait, signal });
    const value = { result: result === undefined ? undefined : toPortableJson(result) };
    return terminal.result(value, () => formatValue(result, 2)?.split('\n') ?? []);
  }
  const { id, queue, duplicate } = await intake.client.enqueue(task);
  terminal.result({ id, queue, duplicate }, `${duplicate ? 'Already there:' : 'Enqueued'} ${id} in ${queue}`);
}
