import {
  type ArchiveEntry,
  type ArchiveShelf,
  type ArchiveStorage,
  checkBoolean,
  checkFunction,
  checkKeys,
  checkQueueOrPartition,
  checkText,
  MAX_BATCH_BYTES,
  parseDuration,
} from '@millrace/core/internal';
import type { Query } from './filter.js';
import type { RestoreOptions, RestoreReport } from './types.js';
import { collectInto, walk } from './walk.js';

const MAX_BATCH_TASKS = 100;
/** What a field of the details weighs in a batch, beside its bytes: each is a command of its own. */
const FIELD_BYTES = 512;

/** The latest ending of an id comes first, and so is the one that is restored. */
export async function restoreTasks(
  shelf: ArchiveShelf,
  storage: ArchiveStorage,
  query: Query,
  options: RestoreOptions,
): Promise<RestoreReport> {
  const { signal, onProgress } = checkKeys('restore()', options, ['run', 'retention', 'signal', 'onProgress']);
  const run = checkBoolean('run', options.run ?? false);
  const retention = parseDuration('retention', options.retention ?? '1d', 1);
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  const report: RestoreReport = { restored: 0, existing: 0, skipped: [] };
  const batches = new Map<string, { entries: ArchiveEntry[]; bytes: number }>();
  // A task that runs again may be gone before an earlier ending of it is met, which must not run as well.
  const started = new Set<string>();

  const send = async (queue: string, entries: ArchiveEntry[]): Promise<void> => {
    batches.delete(queue);
    signal?.throwIfAborted();
    const restored = await storage.restore(checkQueueOrPartition(queue), entries, retention, run);
    report.restored += restored;
    report.existing += entries.length - restored;
    onProgress?.({ ...report });
  };

  for await (const entry of walk(shelf, query, collectInto(report.skipped))) {
    const name = `${entry.queue}\t${checkText('The id of an archived task', entry.id)}`;
    if (started.has(name)) {
      report.existing++;
      continue;
    }
    if (run) started.add(name);
    const batch = batches.get(entry.queue) ?? { entries: [], bytes: 0 };
    batches.set(entry.queue, batch);
    batch.entries.push(entry);
    batch.bytes += [...entry.details.values()].reduce(
      (sum, { length }) => sum + length + FIELD_BYTES,
      entry.record.length,
    );
    if (batch.entries.length >= MAX_BATCH_TASKS || batch.bytes >= MAX_BATCH_BYTES)
      await send(entry.queue, batch.entries);
  }
  for (const [queue, { entries }] of batches) await send(queue, entries);
  return report;
}
