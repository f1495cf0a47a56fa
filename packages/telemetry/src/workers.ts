import type { QueueStats, ServerInfo } from '@millrace/client';
import { patternMatcher } from '@millrace/core/internal';

/** How many running servers take from a queue. For a partitioned one, from the partition that has the fewest. */
export function workersOf({ queue, partitions }: QueueStats, servers: readonly ServerInfo[]): number {
  const running = servers.filter(({ status }) => status === 'running');
  const countFor = (partition: string): number =>
    running.filter(({ queues }) =>
      Object.keys(queues).some((name) => name === partition || patternMatcher(name)(queue)),
    ).length;
  return Math.min(...(partitions.length > 0 ? partitions : [queue]).map(countFor));
}
