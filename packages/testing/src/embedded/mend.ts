import type { CommandExecutor, RedisServerState } from 'js-redis-server/core';

/** What this file needs of a database's private parts. The library's version is pinned for their sake. */
interface Insides {
  activeNotifyCommand: string | null;
  mutations: { globalListeners: Set<unknown> };
  keyspace: { get(key: Buffer): unknown; getLiveEntry(key: Buffer): { value: unknown } | null };
}

/** Corrects the library where Millrace would suffer. The behaviour tests run on the result. */
export function mend(state: RedisServerState, executor: CommandExecutor): void {
  // Redis allows this command in scripts, and deleting a queue needs it.
  const randomFields = executor.getCommandDefinition('hrandfield');
  Object.assign(randomFields ?? {}, { flags: randomFields?.flags.filter((flag) => flag !== 'noscript') });

  // The library's cursor is an index, which skips keys when others are deleted meanwhile. A single page skips none.
  const scan = executor.getCommandDefinition('scan');
  const scanPage = scan?.execute;
  if (scan && scanPage) scan.execute = (args, context) => scanPage({ ...(args as object), count: Infinity }, context);

  // The library copies a whole list, hash or set at each command, so the cost of a task would grow with the backlog.
  const readers = executor.getCommandDefinitions().filter(({ flags }) => flags.includes('readonly'));
  const onlyReads = new Set<string | null>(readers.map(({ name }) => name));
  for (const database of state.databases as unknown as Insides[]) {
    const { keyspace, mutations } = database;
    const copyOf = keyspace.get.bind(keyspace);
    keyspace.get = (key) =>
      onlyReads.has(database.activeNotifyCommand) ? (keyspace.getLiveEntry(key)?.value ?? null) : copyOf(key);
    // The one listener is for keyspace notifications, which Millrace does not use.
    mutations.globalListeners.clear();
  }
}
