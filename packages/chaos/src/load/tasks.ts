import { type DefinitionOptions, defineTask } from '@millrace/client';

export const PREFIX = 'chaos';
export const LEASE = 2000;
export const TICK_EVERY = 100;
export const KEY_CONCURRENCY = 3;
export const QUEUE_CONCURRENCY = 20;
export const RATE = { limit: 20, per: 1000, burst: 4 };
/** A workflow runs these stages in turn, and the steps of a stage at once. */
export const STAGES = [['first'], ['a', 'b', 'c'], ['join']];

/** Every payload is the task's name in the ledger, `<kind>/<key>/<item>`. */
function define(type: string, options: DefinitionOptions<string, number>) {
  return defineTask<string, number>(type, { backoff: 50, ...options });
}

const key = (name: string): string => name.split('/', 2).join('/');

export const plain = define('plain', { queue: 'bulk', partitions: 3 });
export const ordered = define('ordered', { queue: 'ordered', partitions: 2, key, ordered: true });
export const limited = define('limited', { queue: 'limited', key, concurrency: KEY_CONCURRENCY });
export const metered = define('metered', { queue: 'other', key, rateLimit: RATE });
export const member = define('member', { queue: 'members', group: key });
export const step = define('step', { queue: 'other' });
export const tick = defineTask<null, number>('tick', { queue: 'other' });
export const batch = defineTask<string[], number>('batch', { queue: 'other' });

export const QUEUES = { bulk: 12, ordered: 3, other: 3, limited: 1, members: 1 };
