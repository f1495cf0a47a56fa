import { existsSync } from 'node:fs';
import { type Codec, MillraceError, type TaskInfo } from '@millrace/core';
import {
  ARCHIVED_STATES,
  type ArchivedState,
  ArchiveShelf,
  ArchiveStorage,
  Broker,
  CONNECTION_OPTIONS,
  checkInteger,
  checkKeys,
  checkOneOf,
  checkQueueName,
  checkQueueOrPartition,
  checkText,
  decodeArchiveFile,
  FolderStore,
  Serializer,
  toStore,
  wholeQueue,
} from '@millrace/core/internal';
import { RECODE_OPTIONS, Tally } from '../recode/tally.js';
import type { RecodeOptions, RecodeReport } from '../recode/types.js';
import { describeEntry, FILTER_OPTIONS, parseFilter, type Query } from './filter.js';
import { restoreTasks } from './restore.js';
import type {
  ArchivedTask,
  ArchiveFilter,
  ArchiveListOptions,
  ArchivePage,
  ArchiveReaderOptions,
  PurgeOptions,
  PurgeReport,
  RestoreOptions,
  RestoreReport,
} from './types.js';
import { purgeFiles, recodeFiles } from './upkeep.js';
import { collectInto, type Found, fromCursor, toCursor, walk } from './walk.js';

/**
 * Reads and manages what servers have moved out of Redis with their `archive` option.
 *
 * @example
 * const archive = new Archive({ store: '/var/lib/millrace' });
 * const { tasks } = await archive.list({ state: 'dead', text: 'order-1042' });
 * await archive.restore({ id: tasks[0].id }, { run: true });
 */
export class Archive {
  readonly #broker: Broker;
  readonly #codec: Codec | undefined;
  readonly #files: ArchiveShelf;
  readonly #folder: string | undefined;
  readonly #storage: ArchiveStorage;

  constructor(options: ArchiveReaderOptions) {
    const store = toStore('store', checkKeys('new Archive()', options, [...CONNECTION_OPTIONS, 'store']).store);
    this.#broker = new Broker(options);
    this.#codec = options.codec;
    this.#files = new ArchiveShelf(store, this.#broker.connection.prefix);
    this.#folder = store instanceof FolderStore ? store.root : undefined;
    this.#storage = new ArchiveStorage(this.#broker.connection);
  }

  /** One page of the tasks that match. */
  async list(options: ArchiveListOptions = {}): Promise<ArchivePage> {
    const query = this.#query('list()', options, ['limit', 'cursor']);
    const limit = checkInteger('limit', options.limit ?? 50, 1, 1000);
    const after = options.cursor === undefined || options.cursor === null ? undefined : fromCursor(options.cursor);
    const page: ArchivePage = { tasks: [], cursor: null, skipped: [] };
    let last: Found | undefined;
    for await (const found of walk(this.#shelf(), query, collectInto(page.skipped), after)) {
      if (last && page.tasks.length === limit) return { ...page, cursor: toCursor(last) };
      page.tasks.push(await this.#describe(found));
      last = found;
    }
    return page;
  }

  /** Every task that matches, the last to finish first. If a file could not be read, it throws after the last task. */
  async *search(filter: ArchiveFilter = {}): AsyncGenerator<ArchivedTask, void, void> {
    let failure: MillraceError | undefined;
    const onDamaged = (file: string, { code, message }: MillraceError): void => {
      failure ??= new MillraceError(code, `${file}: ${message}`, { value: file });
    };
    const query = this.#query('search()', filter);
    for await (const found of walk(this.#shelf(), query, onDamaged)) yield await this.#describe(found);
    if (failure) throw failure;
  }

  /** The task with this id that finished last. There is no index by id, so `list` with `since` can be much faster. */
  async get(queue: string, id: string): Promise<ArchivedTask | null> {
    for await (const task of this.search({ queue: checkQueueOrPartition(queue), id: checkText('id', id) })) return task;
    return null;
  }

  /** Puts the tasks that match back in Redis, under their own ids and with their history. The files stay. */
  async restore(filter: ArchiveFilter, options: RestoreOptions = {}): Promise<RestoreReport> {
    return restoreTasks(this.#shelf(), this.#storage, this.#query('restore()', filter), options);
  }

  /** Removes old tasks from the archive, for good. */
  async purge(options: PurgeOptions): Promise<PurgeReport> {
    return purgeFiles(this.#shelf(), options);
  }

  /** What `recode()` does in Redis: re-encrypts archived tasks with the current key, and counts the keys they need. */
  async recode(options: RecodeOptions = {}): Promise<RecodeReport> {
    const tally = new Tally(this.#broker.serializer, this.#codec, checkKeys('recode()', options, RECODE_OPTIONS));
    await recodeFiles(this.#shelf(), tally, options.queue);
    return tally.report;
  }

  /**
   * Lets Redis trim finished tasks again, without a copy. Call it once no server has the `archive` option any more.
   * Returns how many claims were given up: there is one for each state of each queue.
   */
  async release(options: { queue?: string; state?: ArchivedState } = {}): Promise<number> {
    const { queue, state } = checkKeys('release()', options, ['queue', 'state']);
    const states = state === undefined ? ARCHIVED_STATES : [checkOneOf('state', state, ARCHIVED_STATES)];
    if (queue !== undefined) checkQueueName(queue);
    let released = 0;
    for (const name of await this.#broker.queues.names()) {
      if (queue === undefined || wholeQueue(name) === queue) released += await this.#storage.release(name, states);
    }
    return released;
  }

  close(): Promise<void> {
    return this.#broker.close();
  }

  /** A mistyped folder must not pass for an empty archive. */
  #shelf(): ArchiveShelf {
    if (this.#folder === undefined || existsSync(this.#folder)) return this.#files;
    const message = `The archive folder ${this.#folder} does not exist. Give the one in the servers' 'archive' option.`;
    throw new MillraceError('NOT_FOUND', message, { value: this.#folder, path: 'store' });
  }

  #query(call: string, filter: ArchiveFilter, otherOptions: string[] = []): Query {
    return parseFilter(checkKeys(call, filter, [...FILTER_OPTIONS, ...otherOptions]), this.#broker.serializer);
  }

  async #describe(found: Found): Promise<ArchivedTask> {
    const task = await describeEntry(found, this.#broker.serializer);
    return { ...task, archivedAt: new Date(found.archivedAt), file: found.file } as ArchivedTask;
  }
}

/**
 * The tasks in one archive file, for a sink that wants rows and not files.
 *
 * @example
 * const sink: ArchiveSink = { write: async (_name, bytes) => warehouse.upsert(await readArchiveFile(bytes)) };
 */
export async function readArchiveFile(bytes: Uint8Array, options: { codec?: Codec } = {}): Promise<TaskInfo[]> {
  const serializer = new Serializer(checkKeys('readArchiveFile()', options, ['codec']).codec, 256 * 1024 * 1024);
  return Promise.all((await decodeArchiveFile(bytes)).map((entry) => describeEntry(entry, serializer)));
}
