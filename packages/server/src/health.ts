import { SYSTEM, toErrorInfo } from '@millrace/core/internal';
import type { Runtime } from './runtime.js';

/** Whether a server can take and settle tasks right now. */
export interface Health {
  /** It is running, and `problems` is empty. */
  readonly healthy: boolean;
  readonly status: 'new' | 'starting' | 'running' | 'stopping' | 'stopped';
  /** What is wrong, in words. */
  readonly problems: readonly string[];
  /** How many tasks are running, and how many may. */
  readonly active: number;
  readonly concurrency: number;
}

const MAX_PROBE_TIME = 2000;
const MAX_PROBES = 100;

/** Asks every Redis node that the server uses, since an idle connection says nothing of its own. */
export async function findProblems({ host, processor, roster }: Runtime): Promise<string[]> {
  const { connection } = host.broker;
  const lanes = processor.lanes();
  const queues = [SYSTEM, ...lanes.map(({ queue }) => queue)];
  const queueOfLink = new Map(queues.map((queue) => [connection.router.linkFor(queue), queue]));
  // On Cluster a node that is well can still refuse one queue, whose slot is moving.
  const probed = new Set([
    ...queueOfLink.values(),
    ...(connection.settings.target.seeds ? queues.slice(0, MAX_PROBES) : []),
  ]);
  const deadline = performance.now() + Math.min(connection.settings.timeout, MAX_PROBE_TIME);
  const probes = await Promise.allSettled([...probed].map((queue) => host.broker.leases.probe(queue, deadline)));

  const say = (error: unknown): string => toErrorInfo(error).message;
  const problems = [
    ...probes.flatMap((probe) => (probe.status === 'rejected' ? [say(probe.reason)] : [])),
    ...lanes.flatMap(({ queue, trouble }) => (trouble ? [`Leasing from '${queue}' fails: ${say(trouble)}`] : [])),
    ...host.loops.all().flatMap(({ name, error }) => (error ? [`${name} fails: ${say(error)}`] : [])),
    ...(roster.listening ? [] : ['The subscription to Redis is down, so new tasks are found only by polling.']),
  ];
  return [...new Set(problems)];
}
