import { setTimeout as sleep } from 'node:timers/promises';
import type { Inspector } from '@millrace/client';
import { keysUnder } from '@millrace/fixture';
import type { Topology } from '../faults/topologies.js';
import { now } from '../ledger/writer.js';
import { PREFIX } from '../load/tasks.js';
import type { Remains } from './evidence.js';

const STATES = ['scheduled', 'waiting', 'aggregating', 'pending', 'active', 'retry', 'dead'] as const;
/** What an idle queue keeps, and the list of queues. */
const LASTING = /\}:(meta|minutes|days|inbox)$|\{@system\}:queues$/;
const SERVERS = /\{@system\}:server(s|-expiries)$/;
const IN_TRANSIT = /\}:(outbox|parked|workflow)/;
const PATIENCE = 40_000;

/** Waits until nothing is left to do, or the backlog has stopped shrinking. */
export async function untilDrained(inspector: Inspector, topology: Topology): Promise<void> {
  let [least, deadline] = [Infinity, Infinity];
  // Queues are read one by one, so a task may slip between two of them once, but not several times in a row.
  for (let quiet = 0; quiet < 3 && now() < deadline; await sleep(200)) {
    const counts = Object.entries(await countUnfinished(inspector)).filter(([state]) => !state.endsWith(' dead'));
    const backlog = counts.reduce((sum, [, count]) => sum + count, 0);
    if (backlog < least) [least, deadline] = [backlog, now() + PATIENCE];
    const busy = backlog !== 0 || (await keysUnder(PREFIX, topology.redis())).some((key) => IN_TRANSIT.test(key));
    quiet = busy ? 0 : quiet + 1;
  }
}

export async function readRemains(inspector: Inspector, topology: Topology): Promise<Remains> {
  const keys: string[] = [];
  for (const key of await keysUnder(PREFIX, topology.redis())) {
    // A killed server stays listed until its heartbeat has run out.
    if (LASTING.test(key) || SERVERS.test(key)) continue;
    const node = await topology.primaryOf(/\{(.*?)\}/.exec(key)?.[1] ?? '');
    if ((await node.call('PTTL', key)) === -1) keys.push(key);
  }
  // Members complete without a run.
  const queues = (await inspector.overview()).filter(({ queue }) => queue !== 'members');
  const completions = queues.reduce((sum, { totals }) => sum + totals.processed - totals.failed, 0);
  return { keys, completions, unfinished: await countUnfinished(inspector) };
}

async function countUnfinished(inspector: Inspector): Promise<Record<string, number>> {
  const counts = (await inspector.overview()).flatMap((stats) =>
    STATES.map((state) => [`${stats.queue} ${state}`, stats[state]] as const),
  );
  return Object.fromEntries(counts.filter(([, count]) => count !== 0));
}
