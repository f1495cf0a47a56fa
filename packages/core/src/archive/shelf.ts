import { createHash } from 'node:crypto';
import { MillraceError } from '../errors.js';
import { wholeQueue } from '../options/names.js';
import { toErrorInfo } from '../tasks/error-info.js';
import { type ArchiveEntry, decodeArchiveFile, encodeArchiveFile } from './file.js';
import type { ArchivedState, ArchiveSink, ArchiveStore } from './store.js';

/** What a file's name says, which is enough to pass over most files without opening them. */
export interface ArchiveFile {
  name: string;
  /** When its first and its last task finished. */
  first: number;
  last: number;
  tasks: number;
}

export interface ShelfSection {
  queue?: string | undefined;
  state?: ArchivedState | undefined;
}

const DAY = 86_400_000;

// <prefix>/<queue>/<state>/<day>/<first>-<last>-<tasks>-<digest>.jsonl.gz
const FILE_NAME = /^[\w~-][\w.~-]*\/[\w~-][\w.~-]*\/(\w+)\/[\d-]{10}\/(\d{13})-(\d{13})-(\d+)-[\da-f]{16}\.jsonl\.gz$/;

/** Where the files of one prefix go in a store. All but `put` need a full store. Failures are `ARCHIVE_FAILED`. */
export class ArchiveShelf {
  readonly #store: ArchiveStore;
  readonly #root: string;

  constructor(store: ArchiveSink, prefix: string) {
    this.#store = store as ArchiveStore;
    this.#root = folderName(prefix);
  }

  /** Makes entries of one queue and state durable, in a file for each day. Returns the names. */
  async put(entries: readonly ArchiveEntry[], signal: AbortSignal = new AbortController().signal): Promise<string[]> {
    const days = new Map<number, ArchiveEntry[]>();
    for (const entry of entries.toSorted((a, b) => a.finishedAt - b.finishedAt)) {
      const day = Math.floor(entry.finishedAt / DAY);
      if (!days.get(day)?.push(entry)) days.set(day, [entry]);
    }
    const names: string[] = [];
    for (const ofDay of days.values()) {
      const bytes = await encodeArchiveFile(ofDay);
      const name = this.#nameFor(ofDay, bytes);
      signal.throwIfAborted();
      await attempt(`write ${name}`, () => this.#store.write(name, bytes, { signal }));
      names.push(name);
    }
    return names;
  }

  /** The latest first. Files with other names are not Millrace's, and are left alone. */
  async files({ queue, state }: ShelfSection): Promise<ArchiveFile[]> {
    const folder = queue === undefined ? `${this.#root}/` : this.#folder(queue, state);
    const files: ArchiveFile[] = [];
    await attempt(`list ${folder}`, async () => {
      for await (const name of await this.#store.list(folder)) {
        const [, itsState, first, last, tasks] = (name.startsWith(folder) && FILE_NAME.exec(name)) || [];
        if (!itsState || (state && state !== itsState)) continue;
        files.push({ name, first: Number(first), last: Number(last), tasks: Number(tasks) });
      }
    });
    return files.sort((a, b) => b.last - a.last || (a.name < b.name ? -1 : 1));
  }

  /** `null` if the file has gone since it was listed. */
  #fetch({ name }: ArchiveFile): Promise<Uint8Array | null> {
    return attempt(`read ${name}`, () => this.#store.read(name));
  }

  /** Gives no entries for a file that is gone or damaged. A store that fails is an error, not a damaged file. */
  async read(file: ArchiveFile, onDamaged: (file: string, error: MillraceError) => void): Promise<ArchiveEntry[]> {
    const bytes = await this.#fetch(file);
    try {
      return bytes ? await decodeArchiveFile(bytes) : [];
    } catch (error) {
      onDamaged(file.name, error as MillraceError);
      return [];
    }
  }

  /** The old file goes only when the new one is durable. */
  async replace({ name }: ArchiveFile, entries: readonly ArchiveEntry[]): Promise<void> {
    if (!(await this.put(entries)).includes(name)) await attempt(`remove ${name}`, () => this.#store.remove(name));
  }

  #folder(queue: string, state: ArchivedState | undefined): string {
    return `${this.#root}/${folderName(wholeQueue(queue))}/${state ? `${state}/` : ''}`;
  }

  /** Named for its content, so that a file can never overwrite one with other tasks. */
  #nameFor(entries: readonly ArchiveEntry[], bytes: Buffer): string {
    const [first, last] = [entries[0], entries.at(-1)] as [ArchiveEntry, ArchiveEntry];
    const day = new Date(first.finishedAt).toISOString().slice(0, 10);
    const span = [first, last].map(({ finishedAt }) => String(finishedAt).padStart(13, '0')).join('-');
    return `${this.#folder(first.queue, first.state)}${day}/${span}-${entries.length}-${digest(bytes)}.jsonl.gz`;
  }
}

/** One step of a path that is safe, short and distinct on every file system, also one that ignores case. */
function folderName(name: string): string {
  if (/^[a-z\d_]([a-z\d_.-]{0,62}[a-z\d_])?$/.test(name)) return name;
  return `${name.replace(/[^\w-]+/g, '_').slice(0, 40)}~${digest(name)}`;
}

function digest(content: Buffer | string): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 16);
}

async function attempt<T>(what: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    throw new MillraceError('ARCHIVE_FAILED', `The archive could not ${what}: ${toErrorInfo(cause).message}`, {
      cause,
    });
  }
}
