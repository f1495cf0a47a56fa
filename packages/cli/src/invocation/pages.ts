import type { Command } from 'commander';
import { type Column, Table } from '../terminal/table.js';
import { cleanJson } from '../terminal/text.js';
import type { Context } from './context.js';
import { usage } from './exit.js';
import { integer } from './flags.js';

export interface PageFlags {
  limit?: number;
  cursor?: string;
  all?: boolean;
}

export interface Listing<T> {
  /** The name of the list in JSON. */
  name: string;
  empty: string;
  columns: Column<T>[];
  fetch(page: { limit: number; cursor: string | null }): Promise<{ items: T[]; cursor: string | null }>;
  toJson?(item: T): unknown;
}

const DEFAULT_LIMIT = 50;
const MAX_PAGE = 500;

export function withPages(command: Command): Command {
  return command
    .option('-n, --limit <count>', `How many to show. Default: ${DEFAULT_LIMIT}`, integer(1))
    .option('--cursor <cursor>', 'Go on from where an earlier list ended')
    .option('--all', 'Show all of them');
}

/** Prints each page as it comes, so that a list of any length takes the memory of one. */
export async function printPages<T>(context: Context, flags: PageFlags, listing: Listing<T>): Promise<void> {
  const { terminal, signal } = context;
  const { toJson = (item) => item } = listing;
  const wanted = flags.limit ?? (flags.all ? Infinity : DEFAULT_LIMIT);
  const table = new Table(listing.columns, terminal.width);
  const opening = `{"${listing.name}":[`;
  let cursor = flags.cursor ?? null;
  let count = 0;
  do {
    const page = await listing.fetch({ limit: Math.min(MAX_PAGE, wanted - count), cursor });
    if (terminal.json) {
      const entries = page.items.map((item, index) => {
        return `${count + index === 0 ? opening : ','}\n${cleanJson(JSON.stringify(toJson(item)))}`;
      });
      terminal.raw(entries.join(''));
    } else terminal.lines(table.add(page.items));
    count += page.items.length;
    cursor = page.cursor;
    await terminal.drained();
    signal.throwIfAborted();
  } while (cursor !== null && count < wanted);

  if (terminal.json) terminal.raw(`${count === 0 ? opening : '\n'}],"cursor":${cleanJson(JSON.stringify(cursor))}}\n`);
  else if (count === 0) terminal.note(listing.empty);
  else if (cursor !== null) terminal.note(`There may be more. Add --all, or --cursor ${shellWord(cursor)}`);
}

export function shellWord(text: string): string {
  return /^[\w:./@,=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Pages through several lists as if they were one. Each is named by a text, and they come in a fixed order. */
export function acrossLists<T>(
  names: readonly string[],
  fetch: (name: string, page: Parameters<Listing<T>['fetch']>[0]) => ReturnType<Listing<T>['fetch']>,
): Listing<T>['fetch'] {
  return async ({ limit, cursor }) => {
    let [index, inner] = cursor === null ? [0, null] : readCursor(cursor, names);
    const items: T[] = [];
    while (index < names.length && items.length < limit) {
      const page = await fetch(names[index] as string, { limit: limit - items.length, cursor: inner });
      items.push(...page.items);
      inner = page.cursor;
      if (inner === null) index++;
    }
    const next = index < names.length ? Buffer.from(`${names[index]}\n${inner ?? ''}`).toString('base64url') : null;
    return { items, cursor: next };
  };
}

function readCursor(cursor: string, names: readonly string[]): [number, string | null] {
  const [, name = '', inner] = /^(.*?)\n(.*)$/s.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (!names.includes(name)) throw usage('The cursor is not from this list. Give the same flags as before.');
  return [names.indexOf(name), inner || null];
}
