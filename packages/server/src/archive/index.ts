import { MillraceError } from '@millrace/core';
import { ArchiveStorage, FolderStore, hasCode, patternMatcher, toErrorInfo, wholeQueue } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Loop } from '../loops/loop.js';
import { Archiver } from './archiver.js';
import type { ArchiveConfig } from './options.js';

export { type ArchiveOptions, checkArchiveOptions } from './options.js';

/** Runs an archiver for each served queue. It must have resolved before the server serves any. */
export async function startArchiver(host: Host, config: ArchiveConfig): Promise<void> {
  const { hints, loops, broker } = host;
  const storage = new ArchiveStorage(broker.connection);
  const states = config.policies.map(({ state }) => state);
  const served = new Map<string, Loop>();
  hints.on('serving', (queue) => {
    const archiver = new Archiver(host, config, queue);
    let claimed = false;
    const loop = loops.add(`The archiver of '${queue}'`, async (signal) => {
      if (!claimed) await storage.claim(queue, states);
      claimed = true;
      return archiver.runOnce(signal);
    });
    served.set(queue, loop);
    loop.wake();
  });
  hints.on('left', (queue) => {
    void loops.remove(served.get(queue) as Loop);
    served.delete(queue);
  });

  if (config.sink instanceof FolderStore) await prepare(config.sink);
  // Queues that hold tasks already are claimed now, or the janitor's first pass could trim what is overdue.
  const matchers = host.config.queues.map(({ pattern }) => patternMatcher(pattern));
  try {
    for (const queue of await broker.queues.names()) {
      if (matchers.some((matches) => matches(queue) || matches(wholeQueue(queue)))) await storage.claim(queue, states);
    }
  } catch (error) {
    if (!hasCode(error, 'REDIS_UNAVAILABLE')) throw error;
  }
}

async function prepare(folder: FolderStore): Promise<void> {
  try {
    await folder.prepare();
  } catch (cause) {
    const message = `The archive folder ${folder.root} cannot be used: ${toErrorInfo(cause).message}. Check archive.store.`;
    throw new MillraceError('ARCHIVE_FAILED', message, { value: folder.root, path: 'archive.store', cause });
  }
}
