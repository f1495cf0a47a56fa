import type { PageOptions, TaskFilter } from '@millrace/client';
import { checkKeys, invalid, parseJson } from '@millrace/core/internal';
import type { Config } from '../options.js';
import type { Call } from './route.js';

const TEXT_FILTERS = ['type', 'key', 'group', 'priority', 'timeField', 'search', 'errorGroup'];
export const FILTERS = [...TEXT_FILTERS, 'metadata', 'since', 'until'];
export const PAGING = ['limit', 'cursor'];

/** Keeps one request short, however large the queue. */
export const DEFAULT_SCAN_LIMIT = 20_000;

export function integerIn(query: Call['query'], name: string): number | undefined {
  const text = query[name];
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw invalid(name, text, 'must be a whole number');
}

export function pageIn(query: Call['query']): PageOptions {
  return { limit: integerIn(query, 'limit'), cursor: query.cursor };
}

export function filterIn(query: Call['query'], config: Config): TaskFilter {
  const filter: Record<string, unknown> = Object.fromEntries(TEXT_FILTERS.map((name) => [name, query[name]]));
  for (const name of ['since', 'until']) {
    filter[name] = /^\d+$/.test(query[name] ?? '') ? Number(query[name]) : query[name];
  }
  if (query.metadata !== undefined) {
    filter.metadata = parseJson(query.metadata);
    if (!filter.metadata) throw invalid('metadata', query.metadata, 'must be a JSON object such as {"tenant":42}');
  }
  return checkFilter(filter, config);
}

/** The Inspector checks the values. A search through redacted payloads would tell what they hold. */
export function checkFilter(filter: unknown, config: Config): TaskFilter {
  return { ...checkKeys('filter', filter as TaskFilter, FILTERS), searchPayloads: config.redact === undefined };
}
