import { MillraceError } from '@millrace/core';
import type { Host } from '../host.js';

/** Refuses a Redis that is too old, and warns of one that may evict tasks. INFO works where CONFIG is forbidden. */
export async function preflight({ broker, reporter }: Host): Promise<void> {
  const { redis_version: version, maxmemory_policy: policy } = await broker.servers.redisInfo();
  if (Number.parseInt(version ?? '', 10) < 7) {
    const message = `Millrace needs Redis 7.0 or later, or Valkey, but this is Redis ${version}.`;
    throw new MillraceError('REDIS_ERROR', message, { value: version });
  }
  if (policy && policy !== 'noeviction') {
    const message = `Redis's maxmemory-policy is ${policy}, so it may drop tasks when it is full. Set it to noeviction.`;
    reporter.warn('EVICTION_POLICY', message);
  }
}
