import type { TaskInfo } from '@millrace/core';
import {
  ARCHIVED_STATES,
  type ArchiveEntry,
  checkOneOf,
  checkQueueOrPartition,
  checkText,
  describeTask,
  parseInstant,
  parseMetadata,
  patternMatcher,
  type Serializer,
  type ShelfSection,
  tryRecord,
  wholeQueue,
} from '@millrace/core/internal';
import type { ArchiveFilter } from './types.js';

export const FILTER_OPTIONS = ['queue', 'state', 'type', 'id', 'since', 'until', 'metadata', 'text'];

export interface Query extends ShelfSection {
  since: number;
  until: number;
  matches(entry: ArchiveEntry): boolean;
  /** The costly part of the test, which decodes the task. Only there when it is needed. */
  mentions: ((entry: ArchiveEntry) => Promise<boolean>) | undefined;
}

export function parseFilter(filter: ArchiveFilter, serializer: Serializer): Query {
  const given = <T>(name: keyof ArchiveFilter, parse: (name: string, value: never) => T): T | undefined =>
    filter[name] === undefined ? undefined : parse(name, filter[name] as never);
  const queue = given('queue', (_, value) => checkQueueOrPartition(value));
  const state = given('state', (name, value) => checkOneOf(name, value, ARCHIVED_STATES));
  const ofType = patternMatcher(given('type', checkText) ?? '*');
  const id = given('id', checkText);
  const [since = 0, until = Infinity] = [given('since', parseInstant), given('until', parseInstant)];
  const metadata = Object.entries(given('metadata', (_, value) => parseMetadata(value)) ?? {});
  const text = given('text', checkText)?.toLowerCase();

  const hasMetadata = ({ record }: ArchiveEntry): boolean => {
    const stored = tryRecord(record)?.readMetadata() ?? {};
    // Compared as text, because that is all a command line or a URL can give.
    return metadata.every(([name, value]) => Object.hasOwn(stored, name) && String(stored[name]) === String(value));
  };
  const mentions = async (entry: ArchiveEntry): Promise<boolean> => {
    const task = await describeEntry(entry, serializer);
    const shown = [task.id, task.type, task.metadata, task.error?.message, task.payload, task.result];
    return contains([...shown, task.unreadable?.preview], text as string);
  };
  return {
    ...{ queue, state, since, until },
    matches: (entry) =>
      entry.finishedAt >= since &&
      entry.finishedAt < until &&
      (id === undefined || entry.id === id) &&
      (queue === undefined || entry.queue === queue || wholeQueue(entry.queue) === queue) &&
      ofType(entry.type) &&
      (metadata.length === 0 || hasMetadata(entry)),
    mentions: text === undefined ? undefined : mentions,
  };
}

export async function describeEntry(entry: ArchiveEntry, serializer: Serializer): Promise<TaskInfo> {
  const snapshot = { ...entry, bytes: entry.record.length, score: undefined, lease: undefined };
  return { ...(await describeTask(snapshot, serializer)), finishedAt: new Date(entry.finishedAt) };
}

function contains(value: unknown, text: string): boolean {
  if (value === undefined || value === null || ArrayBuffer.isView(value)) return false;
  if (typeof value !== 'object') return String(value).toLowerCase().includes(text);
  if (value instanceof Date) return contains(value.toJSON(), text);
  const items = Symbol.iterator in value ? [...(value as Iterable<unknown>)] : Object.values(value);
  return items.some((item) => contains(item, text));
}
