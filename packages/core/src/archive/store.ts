import { checkFunction, invalid } from '../options/check.js';
import { FolderStore } from './folder.js';

export const ARCHIVED_STATES = ['completed', 'dead', 'cancelled'] as const;

export type ArchivedState = (typeof ARCHIVED_STATES)[number];

/**
 * Somewhere to send archive files. Names are relative paths of ASCII letters, digits and `_.~-/`.
 *
 * @example
 * const sink: ArchiveSink = { write: (name, bytes, { signal }) => bucket.put(name, bytes, { signal }) };
 */
export interface ArchiveSink {
  /** Resolves only when all of the file is durable. After a failure, a task may come again in another file. */
  write(name: string, bytes: Buffer, options: { signal: AbortSignal }): Promise<unknown>;
}

/** A sink that can also be searched, restored from and purged. */
export interface ArchiveStore extends ArchiveSink {
  /** The names of all files under a folder, at any depth and in any order. `folder` ends with `/`. */
  list(folder: string): AsyncIterable<string> | Promise<Iterable<string>>;
  /** `null` if there is no such file. */
  read(name: string): Promise<Uint8Array | null>;
  /** A missing file is no error. */
  remove(name: string): Promise<unknown>;
}

export function toSink(path: string, option: string | ArchiveSink): ArchiveSink {
  if (typeof option === 'string' && /^[^\0]+$/.test(option) && !/^\w{2,}:\/\//.test(option))
    return new FolderStore(option);
  if (typeof (option as ArchiveSink | undefined)?.write === 'function') return option as ArchiveSink;
  throw invalid(path, option, 'must be the path of a folder, or an object with write()');
}

export function toStore(path: string, option: string | ArchiveSink): ArchiveStore {
  const store = toSink(path, option) as ArchiveStore;
  for (const method of ['list', 'read', 'remove'] as const) checkFunction(`${path}.${method}`, store[method]);
  return store;
}
