import { Archive, type ArchiveStore } from '@millrace/client';
import { connectionFor, loadConfig } from '../invocation/connection.js';
import type { Context } from '../invocation/context.js';
import { setting } from '../invocation/flags.js';

export function archiveSetting(): ReturnType<typeof setting> {
  return setting('--archive <folder>', "The folder that servers archive to. Default: the store in --config's options");
}

/** Undefined if neither the flag nor the options name one. */
export async function openArchive(
  context: Context,
  folder: string | undefined,
  acceptPlaintext = true,
): Promise<Archive | undefined> {
  const config = await loadConfig(context);
  // Archive itself refuses a sink that cannot be read.
  const store = folder ?? (config.archive?.store as string | ArchiveStore | undefined);
  if (store === undefined) return undefined;
  return context.own(new Archive({ ...connectionFor(context, config, acceptPlaintext), store }));
}
