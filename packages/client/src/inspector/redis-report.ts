import { type Connection, describeTarget, hasCode, SYSTEM } from '@millrace/core/internal';
import { mapInTurn, type Scope } from './scope.js';
import type { RedisNodeInfo, RedisReport } from './system-types.js';

const PINGS = 9;

export async function reportRedis(scope: Scope): Promise<RedisReport> {
  const { connection, queues } = scope.broker;
  const { target } = connection.settings;
  const parts = [SYSTEM, ...(await queues.names())];
  // On Cluster, a call to a queue is what finds its node.
  if (target.seeds) await mapInTurn(parts, (part) => scope.gauges.read(part));
  const byNode = new Map<unknown, string[]>();
  for (const part of parts) {
    const node = connection.router.linkFor(part);
    if (!byNode.get(node)?.push(part)) byNode.set(node, [part]);
  }
  const nodes = await mapInTurn([...byNode.values()], (held) => describeNode(scope, held));
  return { address: describeTarget(target), cluster: target.seeds !== undefined, nodes };
}

async function describeNode({ broker }: Scope, parts: string[]): Promise<RedisNodeInfo> {
  const [part = SYSTEM] = parts;
  const info = await broker.servers.redisInfo(part);
  const number = (field: string): number | undefined => (info[field] === undefined ? undefined : Number(info[field]));
  const statuses = [info.rdb_last_bgsave_status, info.aof_last_write_status].filter(Boolean);
  const node: RedisNodeInfo = {
    queues: parts.filter((name) => name !== SYSTEM),
    product: info.valkey_version ? 'valkey' : info.redis_version ? 'redis' : undefined,
    version: info.valkey_version ?? info.redis_version,
    evictionPolicy: info.maxmemory_policy,
    usedMemory: number('used_memory'),
    maxMemory: number('maxmemory'),
    appendOnly: info.aof_enabled === undefined ? undefined : info.aof_enabled === '1',
    snapshots: await savesSnapshots(broker.connection, part),
    persistenceFailing: statuses.length > 0 ? statuses.some((status) => status !== 'ok') : undefined,
    replicas: number('connected_slaves'),
    latency: await measureLatency(broker.connection, part),
  };
  return Object.fromEntries(Object.entries(node).filter(([, value]) => value !== undefined)) as typeof node;
}

/** Only CONFIG tells, and hosted Redis often forbids it. */
async function savesSnapshots(connection: Connection, part: string): Promise<boolean | undefined> {
  try {
    const [, rules] = (await connection.ask(part, 'CONFIG', 'GET', 'save')) as string[];
    return rules === undefined ? undefined : rules !== '';
  } catch (error) {
    if (hasCode(error, 'REDIS_ERROR')) return undefined;
    throw error;
  }
}

async function measureLatency(connection: Connection, part: string): Promise<number> {
  const times: number[] = [];
  while (times.length < PINGS) {
    const start = performance.now();
    await connection.ask(part, 'PING');
    times.push(performance.now() - start);
  }
  return Math.round((times.sort((a, b) => a - b)[PINGS >> 1] as number) * 100) / 100;
}
