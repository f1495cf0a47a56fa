import { randomBytes } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { ArchiveStore } from './store.js';

/** Files are written here and then moved, so that a reader never meets half of one. */
const UNFINISHED = '.unfinished';
const ABANDONED_AFTER = 86_400_000;

/** An archive in a folder. Many processes may share it. */
export class FolderStore implements ArchiveStore {
  readonly root: string;

  constructor(root: string) {
    this.root = resolve(root);
  }

  /** Makes the folder, and clears away what crashes have left half written. */
  async prepare(): Promise<void> {
    const folder = join(this.root, UNFINISHED);
    await makeFolder(folder);
    for (const name of await readdir(folder)) {
      const file = await stat(join(folder, name)).catch(ifMissing(undefined));
      if (file && file.mtimeMs < Date.now() - ABANDONED_AFTER) await rm(join(folder, name), { force: true });
    }
  }

  async write(name: string, bytes: Buffer): Promise<void> {
    const draft = join(this.root, UNFINISHED, randomBytes(12).toString('hex'));
    const path = join(this.root, name);
    await makeFolder(dirname(draft));
    const file = await open(draft, 'wx', 0o640);
    try {
      try {
        await file.writeFile(bytes);
        await file.sync();
      } finally {
        await file.close();
      }
      await mkdir(dirname(path), { recursive: true, mode: 0o750 });
      await rename(draft, path);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
    // Every folder on the way, since another process may have made one a moment ago and not flushed it yet.
    await syncFolders(dirname(path), this.root);
  }

  async *list(folder: string): AsyncIterable<string> {
    for (const entry of await readdir(join(this.root, folder), { withFileTypes: true }).catch(ifMissing([]))) {
      if (entry.isDirectory()) yield* this.list(`${folder}${entry.name}/`);
      else yield folder + entry.name;
    }
  }

  read(name: string): Promise<Buffer | null> {
    return readFile(join(this.root, name)).catch(ifMissing(null));
  }

  async remove(name: string): Promise<void> {
    const path = join(this.root, name);
    await rm(path, { force: true });
    // Succeeds only for the day's last file.
    await rmdir(dirname(path)).catch(() => {});
  }
}

async function makeFolder(path: string): Promise<void> {
  const firstMade = await mkdir(path, { recursive: true, mode: 0o750 });
  if (firstMade) await syncFolders(path, dirname(firstMade));
}

/** A new name is durable only when the folder that holds it has been flushed. Windows has no such call. */
async function syncFolders(from: string, upTo: string): Promise<void> {
  if (process.platform === 'win32') return;
  for (let path = from; ; path = dirname(path)) {
    const folder = await open(path, 'r');
    try {
      await folder.sync();
    } catch (error) {
      // Some network file systems flush folders by themselves, and refuse to be asked.
      if (!['EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    } finally {
      await folder.close();
    }
    if (path.length <= upTo.length) return;
  }
}

function ifMissing<T>(fallback: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code === 'ENOENT') return fallback;
    throw error;
  };
}
