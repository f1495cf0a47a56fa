import { MillraceError } from '@millrace/core';
import { type ArchiveCopy, ArchiveShelf, ArchiveStorage, type ArchiveTurn } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { ArchiveConfig, StatePolicy } from './options.js';

/** A file is closed at either limit, which keeps it quick to write and to search. */
const FILE_TASKS = 5000;
const FILE_BYTES = 8 * 1024 * 1024;
const PURGE_EVERY = 3_600_000;

/**
 * Archives one queue. The order is copy, make durable, remove, so a crash at any point leaves each task in Redis, in
 * the archive, or in both.
 */
export class Archiver {
  readonly #host: Host;
  readonly #config: ArchiveConfig;
  readonly #queue: string;
  readonly #storage: ArchiveStorage;
  readonly #shelf: ArchiveShelf;
  readonly #purgedAt = new Map<StatePolicy, number>();

  constructor(host: Host, config: ArchiveConfig, queue: string) {
    this.#host = host;
    this.#config = config;
    this.#queue = queue;
    this.#storage = new ArchiveStorage(host.broker.connection);
    this.#shelf = new ArchiveShelf(config.sink, host.broker.connection.prefix);
  }

  async runOnce(signal: AbortSignal): Promise<number> {
    let behind = false;
    for (const policy of this.#config.policies) {
      signal.throwIfAborted();
      if (await this.#move(this.#turnFor(policy), signal)) behind = true;
    }
    if (behind) return 0;
    for (const policy of this.#config.policies) await this.#purge(policy, signal);
    return this.#host.loops.pace.poll(this.#config.interval);
  }

  #turnFor({ state, after }: StatePolicy): ArchiveTurn {
    const { id, config } = this.#host;
    // The score of a dead task is when it died, and that of any other is when its retention ends.
    const [age, keepCount] = state === 'dead' ? [after ?? config.deadAge, config.deadCount] : [0, undefined];
    return { queue: this.#queue, state, holder: id, length: this.#config.timeout, age, keepCount };
  }

  /** Moves up to one file's worth of tasks. Says whether more are due. */
  async #move(turn: ArchiveTurn, signal: AbortSignal): Promise<boolean> {
    const { batches, more } = await this.#gather(turn);
    if (batches.length === 0) return false;
    try {
      // An id whose record Redis has evicted leaves nothing to copy.
      const copies = batches.flat().filter(({ record }) => record.length > 0);
      const files = await this.#write(copies, signal);
      let count = 0;
      for (const batch of batches) count += await this.#storage.drop(turn, batch);
      this.#host.reporter.write('info', { queue: turn.queue, state: turn.state, count, files }, 'Archived tasks');
      return more && count > 0;
    } finally {
      // The turn also runs out by itself.
      await this.#storage.endTurn(turn).catch(() => {});
    }
  }

  async #gather(turn: ArchiveTurn): Promise<{ batches: ArchiveCopy[][]; more: boolean }> {
    const batches: ArchiveCopy[][] = [];
    let [tasks, bytes, more] = [0, 0, true];
    while (more && tasks < FILE_TASKS && bytes < FILE_BYTES) {
      const taken = await this.#storage.take(turn, tasks);
      if (taken.copies.length > 0) batches.push(taken.copies);
      tasks += taken.copies.length;
      for (const { record, details } of taken.copies) {
        for (const part of [record, ...details.values()]) bytes += part.length;
      }
      more = taken.more;
    }
    return { batches, more };
  }

  /** Gives up on a sink that hangs, even if it ignores its signal. A write that lands late is only a spare copy. */
  async #write(copies: readonly ArchiveCopy[], stopping: AbortSignal): Promise<string[]> {
    const { timeout } = this.#config;
    const writing = new AbortController();
    const stop = (): void => writing.abort(stopping.reason);
    const timer = setTimeout(() => {
      const message = `The archive did not take a batch within ${timeout} ms. Its tasks stay in Redis.`;
      writing.abort(new MillraceError('ARCHIVE_FAILED', message));
    }, timeout);
    stopping.addEventListener('abort', stop);
    try {
      stopping.throwIfAborted();
      return await new Promise((resolve, reject) => {
        writing.signal.addEventListener('abort', () => reject(writing.signal.reason));
        this.#shelf.put(copies, writing.signal).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      stopping.removeEventListener('abort', stop);
    }
  }

  /** Whole files only, so that servers can do this at the same time and need open nothing. */
  async #purge(policy: StatePolicy, signal: AbortSignal): Promise<void> {
    const { state, keepFor } = policy;
    const sinceLast = performance.now() - (this.#purgedAt.get(policy) ?? -Infinity);
    if (keepFor === undefined || sinceLast < Math.min(keepFor, PURGE_EVERY)) return;
    this.#purgedAt.set(policy, performance.now());
    const limit = Date.now() - keepFor;
    for (const file of await this.#shelf.files({ queue: this.#queue, state })) {
      if (file.last >= limit || signal.aborted) continue;
      await this.#shelf.replace(file, []);
      this.#host.reporter.write('info', { queue: this.#queue, state, file: file.name }, 'Purged an archive file');
    }
  }
}
