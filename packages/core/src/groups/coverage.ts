import { patternMatcher, wholeQueue } from '../options/names.js';
import type { ServerDescription } from '../servers/storage.js';

/** Whether one of these servers makes batches of this type's groups in this queue or partition. */
export function isAggregated(servers: readonly ServerDescription[], queue: string, type: string): boolean {
  const serves = (pattern: string): boolean => pattern === queue || patternMatcher(pattern)(wholeQueue(queue));
  return servers.some((server) => server.aggregates.includes(type) && Object.keys(server.queues).some(serves));
}
