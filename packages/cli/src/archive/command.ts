import type { Archive, ArchivedState, ArchiveFilter, RestoreReport, SkippedFile } from '@millrace/client';
import { ARCHIVED_STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import { confirm, YES } from '../invocation/confirm.js';
import type { Context } from '../invocation/context.js';
import { notFound, usage } from '../invocation/exit.js';
import { duration, examples, given, oneOf, pairs } from '../invocation/flags.js';
import { type PageFlags, printPages, withPages } from '../invocation/pages.js';
import { pastInstant } from '../invocation/values.js';
import { QUEUE } from '../queues/names.js';
import { describeTask, portable, TASK_COLUMNS } from '../tasks/view.js';
import { formatCount, plural } from '../terminal/format.js';
import { section } from '../terminal/table.js';
import { archiveSetting, openArchive } from './open.js';

interface Flags extends PageFlags, Pick<ArchiveFilter, 'queue' | 'type' | 'since' | 'until'> {
  archive?: string;
  state?: ArchivedState;
  search?: string;
  meta?: Record<string, string>;
  run?: boolean;
  retention?: string;
  olderThan: string;
  dryRun?: boolean;
  yes?: boolean;
}

export function define(command: Command, context: Context): void {
  const { terminal } = context;
  const sub = (name: string, summary: string, ...lines: string[]): Command =>
    examples(command.command(name).description(summary), lines)
      .addOption(archiveSetting())
      .option(...QUEUE)
      .option('-s, --state <state>', ARCHIVED_STATES.join(', '), oneOf(ARCHIVED_STATES));
  examples(command, ['archive search order-42 --archive ./archive', 'archive purge --older-than 90d']);

  withPages(withFilter(sub('list', 'List archived tasks, the last to finish first', 'archive list -s dead --since 7d')))
    .option(...SEARCH)
    .action((flags: Flags) => list(context, flags));

  withPages(
    withFilter(sub('search <text>', 'Find text in archived tasks', 'archive search order-42 --since 30d')),
  ).action((search: string, flags: Flags) => list(context, { ...flags, search }));

  sub('show <id>', 'Show an archived task', 'archive show order-42').action(async (id: string, flags: Flags) => {
    const { tasks, skipped } = await (await open(context, flags)).list({ ...filterOf(flags), id, limit: 1 });
    reportSkipped(context, skipped);
    const [task] = tasks;
    if (!task) throw notFound(`The archive has no task '${id}'.`);
    terminal.result(portable(task), () => [...describeTask(task, terminal.width), ...section('File', task.file)]);
  });

  withFilter(sub('restore [id]', 'Put archived tasks back in Redis', 'archive restore order-42 --run'))
    .option(...SEARCH)
    .option('--all', 'Every archived task')
    .option('--run', 'Run them again. Without it they come back in the state they ended in')
    .option('--retention <duration>', 'How long completed and cancelled ones stay. Default: 1d', duration)
    .option(...YES)
    .action((id: string | undefined, flags: Flags) => restore(context, id, flags));

  sub('purge', 'Remove old tasks from the archive, for good', 'archive purge --older-than 90d --dry-run')
    .requiredOption('--older-than <duration>', 'Those that finished longer ago than this', duration)
    .option('--dry-run', 'Only count the tasks')
    .option(...YES)
    .action((flags: Flags) => purge(context, flags));

  sub('release', 'Let Redis trim finished tasks again, once no server archives', 'archive release --yes')
    .option(...YES)
    .action(async ({ queue, state, yes, archive }: Flags) => {
      if (!yes) await confirm(context, 'Let Redis remove finished tasks without a copy in the archive');
      // Releasing reads no file, so any folder will do.
      const released = await (await open(context, { archive: archive ?? '.' })).release(given({ queue, state }));
      terminal.result({ released }, `Gave up ${plural(released, 'claim')}.`);
    });
}

const SEARCH = ['--search <text>', 'Text in the id, type, metadata, last error, payload or result'] as const;

function withFilter(command: Command): Command {
  return command
    .option('-t, --type <type>', "A type, or a pattern such as 'report:*'")
    .option('--meta <name=value>', 'With this metadata. May be repeated', pairs)
    .option('--since <time>', 'Finished from this time on, or from this long ago, such as 7d', pastInstant)
    .option('--until <time>', 'Finished before this time, or longer ago than this', pastInstant);
}

function filterOf({ queue, state, type, since, until, meta, search }: Flags): ArchiveFilter {
  if (search === '') throw usage('The text to search for is empty.');
  return given({ queue, state, type, since, until, metadata: meta, text: search });
}

async function open(context: Context, flags: Pick<Flags, 'archive'>): Promise<Archive> {
  const archive = await openArchive(context, flags.archive);
  if (archive) return archive;
  throw usage("Give the archive's folder with --archive or MILLRACE_ARCHIVE, or the worker's module with --config.");
}

function reportSkipped(context: Context, skipped: Iterable<SkippedFile>): void {
  for (const { file, code, message } of skipped) context.fail(code, `Passed over ${file}: ${message}`);
}

async function list(context: Context, flags: Flags): Promise<void> {
  const archive = await open(context, flags);
  const skipped = new Map<string, SkippedFile>();
  await printPages(context, flags, {
    name: 'tasks',
    empty: 'No archived task matches.',
    columns: TASK_COLUMNS,
    toJson: portable,
    async fetch(page) {
      const found = await archive.list({ ...filterOf(flags), ...page });
      for (const entry of found.skipped) skipped.set(entry.file, entry);
      return { items: found.tasks, cursor: found.cursor };
    },
  });
  reportSkipped(context, skipped.values());
}

async function restore(context: Context, id: string | undefined, flags: Flags): Promise<void> {
  const { terminal, signal } = context;
  const { run, retention } = flags;
  const filter = given({ ...filterOf(flags), id });
  if (!flags.all && Object.keys(filter).length === 0) throw usage('Give an id, a filter such as --type, or --all.');
  const archive = await open(context, flags);
  if (run && id === undefined && !flags.yes) await confirm(context, 'Run every archived task that matches again');
  const onProgress = ({ restored }: RestoreReport): void => terminal.progress('Restoring', restored);
  const report = await archive.restore(filter, given({ run, retention, signal, onProgress }));
  reportSkipped(context, report.skipped);
  if (id !== undefined && report.restored + report.existing === 0) throw notFound(`The archive has no task '${id}'.`);
  const existing = report.existing > 0 ? ` Left ${formatCount(report.existing)} whose id is in use.` : '';
  terminal.result(report, `Restored ${plural(report.restored, 'task')}.${existing}`);
}

async function purge(context: Context, flags: Flags): Promise<void> {
  const { queue, state, olderThan, dryRun = false } = flags;
  const archive = await open(context, flags);
  const options = given({ queue, state, olderThan });
  if (!dryRun && !flags.yes) {
    const { tasks } = await archive.purge({ ...options, dryRun: true });
    if (tasks > 0) await confirm(context, `Remove ${plural(tasks, 'archived task')} for good`);
  }
  const report = await archive.purge({ ...options, dryRun });
  reportSkipped(context, report.skipped);
  const text = `${dryRun ? 'Would remove' : 'Removed'} ${plural(report.tasks, 'task')} in ${plural(report.files, 'file')}.`;
  context.terminal.result({ ...report, dryRun }, text);
}
