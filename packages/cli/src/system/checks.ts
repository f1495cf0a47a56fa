import type { InspectorWarning, QueueStats, RedisNodeInfo } from '@millrace/client';
import { formatBytes, plural } from '../terminal/format.js';

export interface Check {
  name: string;
  /** `fail` means that tasks are being lost or left undone, or can be without any crash. */
  status: 'ok' | 'warn' | 'fail';
  message: string;
}

type Finding = [status: Check['status'], message: string];

const MIN_VERSION = 7;
const SLOW_MILLISECONDS = 10;
const NEARLY_FULL = 0.9;

export function checkNode(node: RedisNodeInfo): Check[] {
  const findings = { version, eviction, memory, persistence, latency };
  return Object.entries(findings).map(([name, find]) => {
    const [status, message] = find(node);
    return { name, status, message };
  });
}

function untold(what: string): Finding {
  return ['warn', `Redis does not tell this user its ${what}. Check it with your provider.`];
}

function version(node: RedisNodeInfo): Finding {
  if (node.version === undefined) return untold('version');
  const name = `${node.product === 'valkey' ? 'Valkey' : 'Redis'} ${node.version}`;
  return Number.parseInt(node.version, 10) >= MIN_VERSION
    ? ['ok', name]
    : ['fail', `${name} is too old. Use 7 or later.`];
}

function eviction({ evictionPolicy: policy, maxMemory }: RedisNodeInfo): Finding {
  if (policy === undefined) return untold('eviction policy');
  if (policy === 'noeviction') return ['ok', policy];
  const advice = 'Set maxmemory-policy to noeviction.';
  if (maxMemory === 0) return ['warn', `${policy} will lose data once there is a memory limit. ${advice}`];
  return ['fail', `${policy} loses data when memory runs out. ${advice}`];
}

function memory({ usedMemory, maxMemory }: RedisNodeInfo): Finding {
  if (usedMemory === undefined) return untold('use of memory');
  if (!maxMemory) return ['ok', `${formatBytes(usedMemory)} in use, with no limit`];
  const use = `${formatBytes(usedMemory)} of ${formatBytes(maxMemory)} in use`;
  if (usedMemory >= maxMemory) return ['fail', `${use}, so new tasks are refused. Raise maxmemory.`];
  return usedMemory < NEARLY_FULL * maxMemory ? ['ok', use] : ['warn', `${use}. At the limit, new tasks are refused.`];
}

function persistence({ appendOnly, snapshots, persistenceFailing }: RedisNodeInfo): Finding {
  if (persistenceFailing) return ['fail', "Redis's last write to disk failed. See its log, and its free space."];
  if (appendOnly === undefined) return untold('persistence');
  if (appendOnly) return ['ok', 'The append-only file is on'];
  const loss = snapshots === false ? 'a restart loses every task' : 'a crash loses all since the last snapshot';
  return ['warn', `The append-only file is off, so ${loss}. Set appendonly to yes.`];
}

function latency(node: RedisNodeInfo): Finding {
  const text = `${node.latency} ms for a round trip from here`;
  return node.latency <= SLOW_MILLISECONDS ? ['ok', text] : ['warn', `${text}. Keep workers close to Redis.`];
}

export function checkWork(warnings: InspectorWarning[], queues: QueueStats[], servers: number): Check[] {
  const of = (name: string, kind: InspectorWarning['kind'], fine: string): Check[] => {
    const found = warnings.filter((warning) => warning.kind === kind);
    if (found.length === 0) return [{ name, status: 'ok', message: fine }];
    return found.map(({ message }) => ({ name, status: 'fail', message }));
  };
  const paused = queues.filter((stats) => stats.paused && stats.pending > 0);
  return [
    ...of('workers', 'no-worker', `${plural(servers, 'server')}, and no queue with work lacks one`),
    ...of('groups', 'no-aggregator', 'No group lacks an aggregator'),
    ...paused.map(({ queue, pending }): Check => {
      return {
        name: 'paused',
        status: 'warn',
        message: `'${queue}' is paused with ${plural(pending, 'pending task')}.`,
      };
    }),
  ];
}
