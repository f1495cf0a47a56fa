import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

const SKIPPED = new Set(['node_modules', '.git', '.cache', '.turbo', 'dist']);

/** Every regular file under a folder. Links are not followed, and folders inside it that cannot be read are passed over. */
export async function listFiles(folder: string): Promise<string[]> {
  const files: string[] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isFile()) files.push(path);
    if (!entry.isDirectory() || SKIPPED.has(entry.name)) continue;
    for (const file of await listFiles(path).catch(() => [])) files.push(file);
  }
  return files;
}
