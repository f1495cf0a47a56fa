import { checkInteger, checkKeys, invalid, parseJson } from '@millrace/core/internal';
import { byPartition, type Scope } from './scope.js';
import type { PageOptions } from './task-types.js';

export const PAGE_OPTIONS = ['limit', 'cursor'];

export function checkLimit(limit: number | undefined): number {
  return checkInteger('limit', limit ?? 50, 1, 1000);
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined || typeof signal?.throwIfAborted === 'function') return signal;
  throw invalid('signal', signal, 'must be an AbortSignal');
}

export function writeCursor(fields: string[]): string {
  return Buffer.from(JSON.stringify(fields)).toString('base64url');
}

/** The fields of a cursor, each of which must fit its pattern. */
export function readCursor(cursor: PageOptions['cursor'], patterns: RegExp[]): string[] | undefined {
  if (cursor === undefined || cursor === null || cursor === '') return undefined;
  const fields = typeof cursor === 'string' && parseJson<unknown>(Buffer.from(cursor, 'base64url').toString());
  const fits = (pattern: RegExp, field: unknown): boolean => typeof field === 'string' && pattern.test(field);
  if (Array.isArray(fields) && patterns.every((pattern, index) => fits(pattern, fields[index]))) return fields;
  throw invalid('cursor', cursor, 'must come from the previous page of the same list');
}

/** The parts that a reader has yet to finish, given the one it stopped in. */
export function partsFrom(parts: string[], current: string | undefined): string[] {
  return parts.filter((part) => current === undefined || byPartition(part, current) >= 0);
}

/** Pages through a list that each part of a queue keeps by itself. `innerCursor` says what a part's cursor looks like. */
export async function pageAcrossParts<Item>(
  scope: Scope,
  queue: string,
  options: PageOptions,
  innerCursor: RegExp,
  read: (part: string, limit: number, cursor: string | undefined) => Promise<[items: Item[], cursor: string | null]>,
): Promise<[items: Item[], cursor: string | null]> {
  const limit = checkLimit(checkKeys('the page options', options, PAGE_OPTIONS).limit);
  const [current, startCursor] = readCursor(options.cursor, [/./, innerCursor]) ?? [];
  const items: Item[] = [];
  for (const part of partsFrom(await scope.parts(queue), current)) {
    let cursor = part === current ? startCursor : '';
    for (;;) {
      if (items.length >= limit) return [items, writeCursor([part, cursor ?? ''])];
      const [more, next] = await read(part, limit - items.length, cursor || undefined);
      items.push(...more);
      if (next === null) break;
      cursor = next;
    }
  }
  return [items, null];
}
