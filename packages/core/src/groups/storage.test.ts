import { keysUnder, sharedRedis, uniquePrefix } from '@millrace/fixture';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { Broker } from '../broker.js';
import { Definition } from '../tasks/definition.js';
import type { TaskOptions } from '../tasks/options.js';
import { type GroupClaim, GroupStorage } from './storage.js';

const AT_ONCE = { gracePeriod: 0, maxDelay: 0, maxSize: 10 };
let broker: Broker;
let groups: GroupStorage;

beforeEach(() => {
  broker = new Broker({ redis: sharedRedis(), prefix: uniquePrefix() });
  groups = new GroupStorage(broker.connection);
});
afterEach(() => broker.close());

const pack = (type: string, payload: unknown, options?: TaskOptions) =>
  broker.packer.pack(new Definition(type).with(payload, options));

async function join(payload: unknown, options?: TaskOptions) {
  await broker.tasks.enqueue('default', [await pack('member', payload, { group: 'g', ...options })], Infinity);
}

async function claim(holdFor = 60_000) {
  return (await groups.claim('default', 'member', AT_ONCE, holdFor)).claims[0] as GroupClaim;
}

async function settle(claimed: GroupClaim) {
  return groups.settle(claimed, { batch: await pack('batch', null), errors: new Map() }, 'server');
}

describe('a claim', () => {
  it('keeps other servers away, also when a member joins', async () => {
    await join(1);
    const first = await claim();
    await join(2, { id: 'late' });
    expect(await claim()).toBeUndefined();
    expect(await settle(first)).toBe(true);
    expect((await claim()).members.map(({ id }) => id)).toEqual(['late']);
  });

  it('that has run out makes one batch with its successor, whichever settles first', async () => {
    await join(1);
    const [slow, successor] = [await claim(0), await claim()];
    expect([await settle(slow), await settle(successor)]).toEqual([true, false]);
    expect(await broker.outbox.drain('default')).toBe(1);
    expect((await keysUnder(broker.connection.prefix)).filter((key) => /group|aggregating/.test(key))).toEqual([]);
  });

  it('cannot be given back once it is another server’s', async () => {
    await join(1);
    const slow = await claim(0);
    await claim();
    await groups.release(slow, 0);
    expect(await claim()).toBeUndefined();
  });

  it('ends a batch early rather than read large members without bound', async () => {
    for (let i = 0; i < 3; i++) await join(Buffer.alloc(900_000));
    expect((await claim()).members).toHaveLength(2);
  });
});
