import { type RecodeReport, recode } from '@millrace/client';
import type { Command } from 'commander';
import { confirm, YES } from '../invocation/confirm.js';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { examples, given } from '../invocation/flags.js';
import { QUEUE } from '../queues/names.js';
import { KEY_ADVICE } from '../tasks/view.js';
import { formatCount, plural } from '../terminal/format.js';
import { table } from '../terminal/table.js';
import type { Line } from '../terminal/text.js';
import { archiveSetting, openArchive } from './open.js';

interface Flags {
  queue?: string;
  archive?: string;
  dryRun?: boolean;
  encryptPlaintext?: boolean;
  yes?: boolean;
}

export function define(command: Command, context: Context): void {
  examples(command, ['reencrypt --dry-run', 'reencrypt --keys-file /run/secrets/millrace-keys --archive ./archive'])
    .description("Re-encrypt stored values with the ring's first key, and report which keys are still in use")
    .option(...QUEUE)
    .addOption(archiveSetting())
    .option('--dry-run', 'Only report the keys in use')
    .option('--encrypt-plaintext', 'Also encrypt what is stored in the clear, of every type')
    .option(...YES)
    .action((flags: Flags) => reencrypt(context, flags));
}

async function reencrypt(context: Context, flags: Flags): Promise<void> {
  const { terminal, signal } = context;
  const { queue, dryRun = false, encryptPlaintext = false } = flags;
  if (encryptPlaintext && context.flags.config !== undefined) {
    throw usage("With --config, give its codec 'acceptPlaintext: true' in place of --encrypt-plaintext.");
  }
  const connection = await context.connection(encryptPlaintext);
  if (!connection.codec?.keyOf) throw usage(`There are no keys to work with. ${KEY_ADVICE}`);
  if (encryptPlaintext && !dryRun && !flags.yes) {
    await confirm(context, 'Encrypt every plain value, which workers without the key can then no longer read');
  }
  const options = (label: string) => {
    return given({
      queue,
      dryRun,
      signal,
      onProgress: ({ scanned }: RecodeReport) => terminal.progress(label, scanned),
    });
  };
  const redis = await recode({ ...connection, ...options('Values in Redis') });
  const files = await openArchive(context, flags.archive, encryptPlaintext);
  const archive = await files?.recode(options('Archived values'));

  terminal.result({ dryRun, redis, archive }, () => describe(redis, archive, dryRun));
  for (const { errors, failed } of archive ? [redis, archive] : [redis]) {
    for (const { id, code, message } of errors) context.fail(code, `'${id}' was left as it is. ${message}`);
    if (failed > errors.length) terminal.note(`${formatCount(failed - errors.length)} more were left as they are.`);
  }
  if (redis.inTransit > 0) {
    terminal.note(`${plural(redis.inTransit, 'message')} between queues may need any key. Run this again later.`);
  }
}

function describe(redis: RecodeReport, archive: RecodeReport | undefined, dryRun: boolean): Line[] {
  const sum = (name: 'scanned' | 'rewritten' | 'plain'): number => redis[name] + (archive?.[name] ?? 0);
  const ids = Object.keys({ ...redis.keys, ...archive?.keys }).sort();
  const count = (report: RecodeReport, id: string | undefined): number =>
    id === undefined ? report.plain : (new Map(Object.entries(report.keys)).get(id) ?? 0);
  const values = plural(sum('scanned'), 'value');
  return [
    dryRun ? `Looked at ${values}.` : `Re-encrypted ${formatCount(sum('rewritten'))} of ${values}.`,
    ...table<string | undefined>(
      sum('plain') > 0 ? [...ids, undefined] : ids,
      [
        { title: 'key in use', cell: (id) => id ?? '(not encrypted)' },
        { title: 'in redis', cell: (id) => count(redis, id) },
        ...(archive ? [{ title: 'archived', cell: (id: string | undefined) => count(archive, id) }] : []),
      ],
      Infinity,
    ),
  ];
}
