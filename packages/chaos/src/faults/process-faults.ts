import { setTimeout as sleep } from 'node:timers/promises';
import type { FaultyProxy } from '@millrace/fixture';
import { LEASE } from '../load/tasks.js';
import type { Random } from '../random.js';
import type { Seat } from './seat.js';
import { freeze } from './topologies.js';

const FIVE_MINUTES = 300_000;

/** Resolves when the fault is over. */
type Fault = (seat: Seat, random: Random) => Promise<unknown>;

/** About half of all faults outlast a lease. */
const duration = (random: Random): number => random.between(LEASE / 4, LEASE * 1.75);

function onNetwork(spoil: (proxy: FaultyProxy) => void): Fault {
  return async ({ proxies }, random) => {
    for (const proxy of proxies) spoil(proxy);
    await sleep(duration(random));
    for (const proxy of proxies) proxy.restore();
  };
}

export const WORKER_FAULTS: Record<string, Fault> = {
  'worker killed': (seat) => seat.kill().then(() => seat.start()),
  'worker redeployed': (seat) => seat.stop().then(() => seat.start()),
};

/** For producers and workers alike. */
export const PROCESS_FAULTS: Record<string, Fault> = {
  'process frozen': (seat, random) => freeze(seat.script, duration(random)),
  'event loop blocked': (seat, random) => {
    const block = duration(random);
    seat.order({ block });
    return sleep(block);
  },
  'clock skewed': async (seat, random) => seat.order({ skew: random.pick([-FIVE_MINUTES, FIVE_MINUTES]) }),
  'connections cut': async ({ proxies }, random) => {
    for (let cuts = random.between(1, 6); cuts > 0; cuts--) {
      await sleep(random.between(0, 100));
      for (const proxy of proxies) proxy.cut();
    }
  },
  'connections refused': onNetwork((proxy) => proxy.refuse()),
  'network silent': onNetwork((proxy) => proxy.silence()),
  'replies dropped': onNetwork((proxy) => proxy.dropReplies()),
};
