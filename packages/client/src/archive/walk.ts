import type { MillraceError } from '@millrace/core';
import { type ArchiveEntry, type ArchiveShelf, invalid, parseJson } from '@millrace/core/internal';
import type { Query } from './filter.js';
import type { SkippedFile } from './types.js';

export interface Found extends ArchiveEntry {
  file: string;
}

/** A place in the order of the archive. It stays valid when files are added, rewritten or removed. */
export type Position = Pick<ArchiveEntry, 'finishedAt' | 'queue' | 'id'>;

export type OnDamaged = (file: string, error: MillraceError) => void;

export function collectInto(skipped: SkippedFile[]): OnDamaged {
  return (file, { code, message }) => skipped.push({ file, code, message });
}

/**
 * Matching tasks, the last to finish first. A crash can leave a task in two files; in this order its copies meet, and
 * only the latest is given. Files are opened as they are needed, so memory holds only those that overlap in time.
 */
export async function* walk(
  shelf: ArchiveShelf,
  query: Query,
  onDamaged: OnDamaged,
  after?: Position,
): AsyncGenerator<Found> {
  const until = Math.min(query.until, (after?.finishedAt ?? Infinity) + 1);
  const files = (await shelf.files(query)).filter(({ first, last }) => last >= query.since && first < until);
  // The next to be given is at the end.
  const waiting: Found[] = [];
  let previous = after;
  for (const [index, file] of files.entries()) {
    for (const entry of await shelf.read(file, onDamaged)) {
      if (query.matches(entry)) waiting.push({ ...entry, file: file.name });
    }
    waiting.sort((a, b) => compare(a, b) || a.archivedAt - b.archivedAt);
    const unopened = files[index + 1]?.last ?? -1;
    while ((waiting.at(-1)?.finishedAt ?? -1) > unopened) {
      const entry = waiting.pop() as Found;
      if (previous && compare(entry, previous) >= 0) continue;
      previous = entry;
      if (!query.mentions || (await query.mentions(entry))) yield entry;
    }
  }
}

function compare(a: Position, b: Position): number {
  return a.finishedAt - b.finishedAt || compareText(a.queue, b.queue) || compareText(a.id, b.id);
}

function compareText(a: string, b: string): number {
  return a === b ? 0 : a < b ? -1 : 1;
}

export function toCursor({ finishedAt, queue, id }: Position): string {
  return Buffer.from(JSON.stringify({ finishedAt, queue, id })).toString('base64url');
}

export function fromCursor(cursor: unknown): Position {
  const position = typeof cursor === 'string' && parseJson<Position>(Buffer.from(cursor, 'base64url').toString());
  if (position && Number.isInteger(position.finishedAt) && toCursor(position) === cursor) return position;
  throw invalid('cursor', cursor, 'must be the cursor of an earlier page');
}
