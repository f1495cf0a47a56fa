import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from '@millrace/client';
import { type Address, type RedisNode, startCluster, startRedis, startSentinel, until } from '@millrace/fixture';
import type { Random } from '../random.js';

export type NatMap = Record<string, Address>;

/** A deployment of Redis, set up as the production checklist says, and what can befall it. */
export interface Topology {
  /** The nodes that hold data. */
  nodes: RedisNode[];
  /** With a `natMap`, each node is reached where that says. */
  redis(natMap?: NatMap): string | { cluster: Address[] } | { name: string; sentinels: Address[] };
  durability?: ConnectionOptions['durability'];
  primaryOf(queue: string): Promise<RedisNode>;
  /** Each resolves when the fault is over. */
  faults: Record<string, (random: Random) => Promise<unknown>>;
}

/** Their slots are moved and their primaries failed. */
const SPACES = ['{@system}', '{bulk#0}', '{ordered#0}', '{ordered#1}', '{limited}', '{members}', '{other}'];
const SPIN = "local from = redis.call('TIME')[1] repeat until redis.call('TIME')[1] - from >= 2";

export const TOPOLOGIES = { single, sentinel, cluster };

export function addressOf({ host, port }: Address): string {
  return `${host}:${port}`;
}

async function single(): Promise<Topology> {
  const node = await startRedis({ appendOnly: true, config: { 'busy-reply-threshold': 200 } });
  const restart = (signal: NodeJS.Signals) => async (random: Random) => {
    await node.kill(signal);
    await sleep(random.between(0, 2500));
    await node.restart();
  };
  return {
    nodes: [node],
    redis: (natMap) => `redis://${addressOf(natMap?.[addressOf(node)] ?? node)}`,
    primaryOf: async () => node,
    faults: {
      'Redis killed': restart('SIGKILL'),
      'Redis restarted': restart('SIGTERM'),
      'Redis frozen': (random) => freeze(node, random.between(500, 3000)),
      'Redis busy': () => node.call('EVAL', SPIN, 0),
      'scripts flushed': () => node.call('SCRIPT', 'FLUSH'),
    },
  };
}

async function sentinel(): Promise<Topology> {
  const group = await startSentinel();
  return {
    nodes: group.nodes,
    redis: (natMap) => ({ ...group.redis, natMap }),
    durability: { replicas: 1 },
    primaryOf: () => group.primary(),
    faults: {
      'Sentinel: primary killed': () => group.failover({ crash: true }),
      'Sentinel: planned failover': () => group.failover(),
      'Sentinel: primary frozen': async () => {
        await group.settled();
        const old = await group.primary();
        old.freeze();
        await until(async () => (await group.primary()) !== old, { timeout: 60_000 }).finally(() => old.thaw());
        await group.settled();
      },
    },
  };
}

async function cluster(): Promise<Topology> {
  const group = await startCluster({ replicas: true });
  return {
    nodes: group.nodes,
    redis: (natMap) => ({
      cluster: group.nodes.map((node) => natMap?.[addressOf(node)] ?? node).map(hostAndPort),
      natMap,
    }),
    durability: { replicas: 1 },
    primaryOf: (queue) => group.primaryOf(`{${queue}}`),
    faults: {
      'Cluster: primary killed': (random) => group.failover(random.pick(SPACES), { crash: true }),
      'Cluster: planned failover': (random) => group.failover(random.pick(SPACES)),
      'Cluster: slot moved': (random) => group.moveSlot(random.pick(SPACES), { during: () => sleep(500) }),
    },
  };
}

export function hostAndPort({ host, port }: Address): Address {
  return { host, port };
}

export async function freeze(victim: { freeze(): void; thaw(): void }, duration: number): Promise<void> {
  victim.freeze();
  await sleep(duration);
  victim.thaw();
}
