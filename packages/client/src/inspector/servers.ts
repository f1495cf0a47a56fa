import { patternMatcher, type ServerDescription, show, wholeQueue } from '@millrace/core/internal';
import { listGroupTypes } from '../groups/groups.js';
import { mapInTurn, type Scope } from './scope.js';
import type { InspectorWarning, RunningTask, ServerInfo } from './system-types.js';

const MAX_RUNNING_SHOWN = 100;

function servedBy(servers: ServerDescription[]): (part: string) => boolean {
  const patterns = [...new Set(servers.flatMap(({ queues }) => Object.keys(queues)))].map(patternMatcher);
  return (part) => patterns.some((matches) => matches(part) || matches(wholeQueue(part)));
}

export async function listServers(scope: Scope): Promise<ServerInfo[]> {
  const [servers, parts] = await Promise.all([scope.broker.servers.list(), scope.broker.queues.names()]);
  const running = new Map<string, RunningTask[]>(servers.map(({ id }) => [id, []]));
  await mapInTurn(parts.filter(servedBy(servers)), async (queue) => {
    for (const { id, server, leasedAt } of await scope.browser.leased(queue)) {
      running.get(server)?.push({ queue, id, type: '', startedAt: new Date(leasedAt) });
    }
  });
  servers.sort((a, b) => a.startedAt - b.startedAt);
  return mapInTurn(servers, async (server) => {
    const tasks = running.get(server.id)?.sort((a, b) => a.startedAt.getTime() - b.startedAt.getTime()) ?? [];
    const shown = await withTypes(scope, tasks.slice(0, MAX_RUNNING_SHOWN));
    return { ...server, startedAt: new Date(server.startedAt), active: tasks.length, running: shown };
  });
}

/** Leaves out the tasks that have gone meanwhile. */
async function withTypes(scope: Scope, tasks: RunningTask[]): Promise<RunningTask[]> {
  for (const queue of new Set(tasks.map((task) => task.queue))) {
    const byId = new Map(tasks.filter((task) => task.queue === queue).map((task) => [task.id, task]));
    for await (const skims of scope.browser.skim(queue, [...byId.keys()], { payloads: false, details: false })) {
      for (const { id, record } of skims) (byId.get(id) as RunningTask).type = record?.options.type ?? '';
    }
  }
  return tasks.filter(({ type }) => type !== '');
}

export async function findWarnings(scope: Scope): Promise<InspectorWarning[]> {
  const [servers, catalogue] = await Promise.all([scope.broker.servers.list(), scope.catalogue()]);
  const isServed = servedBy(servers);
  const warnings = await mapInTurn([...catalogue], async ([queue, parts]) => {
    const unaggregated = new Set<string>();
    let tasks = 0;
    for (const part of parts) {
      const { counts } = await scope.gauges.read(part);
      if (!isServed(part)) tasks += counts.pending + counts.scheduled + counts.retry + counts.active + counts.waiting;
      for (const { type, aggregated } of counts.aggregating > 0 ? await listGroupTypes(scope.broker, part) : []) {
        if (!aggregated) unaggregated.add(type);
      }
    }
    return [
      ...(tasks > 0 ? [noWorker(queue, tasks)] : []),
      ...[...unaggregated].map((type) => noAggregator(queue, type)),
    ];
  });
  return warnings.flat();
}

function noWorker(queue: string, tasks: number): InspectorWarning {
  const problem = `The queue ${show(queue)} has ${tasks === 1 ? '1 task' : `${tasks} tasks`} to run and no server.`;
  return { kind: 'no-worker', queue, tasks, message: `${problem} Start one that has it in its queues option.` };
}

function noAggregator(queue: string, type: string): InspectorWarning {
  const problem = `Groups of ${show(type)} are waiting in the queue ${show(queue)}, and no server aggregates them.`;
  return { kind: 'no-aggregator', queue, type, message: `${problem} Call server.aggregate() for that type.` };
}
