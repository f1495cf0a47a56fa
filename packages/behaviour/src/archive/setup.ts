import { temporaryFolder, until } from '@millrace/fixture';
import { Archive, type ArchiveStore, defineTask, Inspector, type Task } from 'millrace/client';
import { type ArchiveOptions, NonRetryableError, type ServerOptions } from 'millrace/server';
import { setUp } from '../harness.js';

/** Completes with its payload, and is due for the archive at once. */
export const echo = defineTask<unknown, unknown>('echo', { retention: 1 });
export const doomed = defineTask<unknown>('doomed');

export function memoryStore(): ArchiveStore & { files: Map<string, Buffer> } {
  const files = new Map<string, Buffer>();
  return {
    files,
    write: async (name, bytes) => files.set(name, bytes),
    list: async (folder) => [...files.keys()].filter((name) => name.startsWith(folder)),
    read: async (name) => files.get(name) ?? null,
    remove: async (name) => files.delete(name),
  };
}

export async function setUpArchive({
  store: given,
  ...options
}: Parameters<typeof setUp>[0] & { store?: ArchiveStore } = {}) {
  const harness = setUp(options);
  const folder = (await temporaryFolder()).path;
  const store = given ?? folder;
  const archive = harness.own(new Archive({ ...harness.connection, store }));

  /** Not yet started. With `false` it only runs tasks. */
  function newArchiver(policy: Partial<ArchiveOptions> | false = {}, serverOptions: ServerOptions = {}) {
    const all = { store, completed: true, cancelled: true, dead: { after: 0 }, interval: 20 };
    return harness
      .newServer({ archive: policy ? { ...all, ...policy } : undefined, ...serverOptions })
      .handle(echo, (payload) => payload)
      .handle(doomed, (_, ctx) => Promise.reject(new NonRetryableError(`No luck for ${ctx.id}`)));
  }

  const emptied = () => until(async () => (await harness.taskKeys()).length === 0, { what: 'Redis to be empty' });

  /** Runs tasks, and resolves when all are in the archive and no server is left. */
  async function archiveAll(tasks: Task[], serverOptions: ServerOptions = {}) {
    const handles = await harness.client.enqueueMany(tasks);
    const server = newArchiver({}, serverOptions);
    await server.start();
    await emptied();
    await server.stop();
    return handles;
  }

  async function archivedIds(filter: Parameters<Archive['search']>[0] = {}): Promise<string[]> {
    const ids: string[] = [];
    for await (const { id } of archive.search(filter)) ids.push(id);
    return ids.sort();
  }

  const inspector = harness.own(new Inspector(harness.connection));
  return { ...harness, folder, archive, inspector, newArchiver, archiveAll, archivedIds, emptied };
}
