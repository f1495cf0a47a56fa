import { settledRuns } from './checks/evidence.js';
import type { Incident } from './faults/storm.js';
import type { Ledger } from './ledger/ledger.js';

/** Between them these kinds of task cross every queue and loop. */
const WITNESSES = ['plain', 'delayed', 'ordered', 'batch', 'step', 'tick'];

/**
 * How many milliseconds each fault took to get over. Faults overlap, so a time may include part of another fault.
 * - A killed worker: from the kill until the last task that it was running has started again.
 * - Any other fault of a worker: from its end until that worker next has an outcome accepted.
 * - A fault of Redis: from its end until a task of every kind has had one accepted.
 */
export function measureRecovery(ledger: Ledger, incidents: readonly Incident[]): [kind: string, time?: number][] {
  const accepted = new Map<string, number[]>();
  const restartedAt = new Map<string, number>();
  for (const story of ledger.stories.values()) {
    for (const { process, settledAt } of settledRuns(story)) {
      for (const name of [process, story.kind])
        if (!accepted.get(name)?.push(settledAt)) accepted.set(name, [settledAt]);
    }
    for (const { process, startedAt } of story.runs.filter((run) => run.endedAt === undefined)) {
      const next = Math.min(...story.runs.map((run) => run.startedAt).filter((at) => at > startedAt));
      if (next < Infinity) restartedAt.set(process, Math.max(restartedAt.get(process) ?? 0, next));
    }
  }
  const firstAfter = (name: string, time: number): number =>
    (accepted.get(name) ?? []).reduce((first, at) => (at >= time && at < first ? at : first), Infinity) - time;

  function timeOf({ kind, victim, startedAt, endedAt }: Incident): number {
    if (!victim) return Math.max(...WITNESSES.map((witness) => firstAfter(witness, endedAt)));
    if (kind === 'worker killed') return (restartedAt.get(victim.process) ?? Infinity) - startedAt;
    return firstAfter(victim.process, endedAt);
  }
  return incidents.map((incident) => {
    const time = timeOf(incident);
    return time >= 0 && time < Infinity ? [incident.kind, time] : [incident.kind];
  });
}
