import {
  ARCHIVED_STATES,
  type ArchiveEntry,
  type ArchiveShelf,
  checkBoolean,
  checkKeys,
  checkOneOf,
  checkQueueName,
  inDetail,
  inRecord,
  type Locator,
  parseDuration,
} from '@millrace/core/internal';
import type { Tally } from '../recode/tally.js';
import type { PurgeOptions, PurgeReport } from './types.js';
import { collectInto } from './walk.js';

/** Only a file that has tasks on both sides of the limit is opened. */
export async function purgeFiles(shelf: ArchiveShelf, options: PurgeOptions): Promise<PurgeReport> {
  const { queue, state } = checkKeys('purge()', options, ['olderThan', 'queue', 'state', 'dryRun']);
  const limit = Date.now() - parseDuration('olderThan', options.olderThan);
  const dryRun = checkBoolean('dryRun', options.dryRun ?? false);
  if (queue !== undefined) checkQueueName(queue);
  if (state !== undefined) checkOneOf('state', state, ARCHIVED_STATES);

  const report: PurgeReport = { tasks: 0, files: 0, skipped: [] };
  for (const file of await shelf.files({ queue, state })) {
    if (file.first >= limit) continue;
    const entries = file.last < limit ? undefined : await shelf.read(file, collectInto(report.skipped));
    if (entries?.length === 0) continue;
    const kept = entries?.filter(({ finishedAt }) => finishedAt >= limit) ?? [];
    if (!dryRun) await shelf.replace(file, kept);
    report.tasks += file.tasks - kept.length;
    report.files++;
  }
  return report;
}

export async function recodeFiles(shelf: ArchiveShelf, tally: Tally, queue: string | undefined): Promise<void> {
  for (const file of await shelf.files({ queue })) {
    const entries = await shelf.read(file, (id, error) => tally.fail({ id }, error));
    const renewed: ArchiveEntry[] = [];
    for (const entry of entries) renewed.push(await recodeEntry(entry, tally));
    if (renewed.some((entry, index) => entry !== entries[index])) await shelf.replace(file, renewed);
    tally.endBatch();
  }
}

/** Gives the same entry if nothing in it changes. */
async function recodeEntry(entry: ArchiveEntry, tally: Tally): Promise<ArchiveEntry> {
  let changed = false;
  const renew = async (stored: Buffer, locate: Locator | undefined): Promise<Buffer> => {
    const verdict = locate && (await tally.examine(stored, locate, { queue: entry.queue, id: entry.id }));
    if (verdict) tally.count(verdict, verdict.renewed !== undefined);
    changed ||= verdict?.renewed !== undefined;
    return verdict?.renewed?.stored ?? stored;
  };
  const record = await renew(entry.record, inRecord);
  const details = new Map<string, Buffer>();
  for (const [field, stored] of entry.details) details.set(field, await renew(stored, inDetail(field, entry.type)));
  return changed ? { ...entry, record, details } : entry;
}
