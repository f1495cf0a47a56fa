import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../ledger/writer.js';
import { Random } from '../random.js';
import { PROCESS_FAULTS, WORKER_FAULTS } from './process-faults.js';
import type { Seat, Site } from './seat.js';

export interface Incident {
  kind: string;
  /** Absent for a fault of Redis. */
  victim?: { role: Seat['role']; process: string };
  startedAt: number;
  endedAt: number;
}

/**
 * Strikes Redis and each team of processes, all at the same time, until `isEnough` and Redis has met each of its
 * faults. The seed fixes each sequence of faults; how the sequences interleave is up to the machine.
 */
export async function storm(site: Site, teams: Seat[][], isEnough: (faults: number) => boolean): Promise<Incident[]> {
  const incidents: Incident[] = [];
  const redisKinds = Object.keys(site.topology.faults);
  let [redisFaults, failed] = [0, false];
  const isOver = (): boolean => failed || (redisFaults >= redisKinds.length && isEnough(incidents.length));

  async function strike(kind: string, fault: () => Promise<unknown> | undefined, seat?: Seat): Promise<void> {
    const [startedAt, victim] = [now(), seat && { role: seat.role, process: seat.process }];
    try {
      await fault();
    } catch (cause) {
      const logs = site.topology.nodes.map(({ port, log }) => `Redis on port ${port}:\n${log.slice(-2000)}`);
      throw new Error(`The run could not stage the fault '${kind}'.\n${logs.join('\n')}`, { cause });
    }
    incidents.push({ kind, victim, startedAt, endedAt: now() });
  }

  async function strikeRedis(): Promise<void> {
    const random = new Random(`${site.seed} Redis`);
    for (const kind of random.deal(redisKinds)) {
      // The first round comes quickly, which keeps a short run short.
      await sleep(redisFaults < redisKinds.length ? random.between(300, 900) : random.between(3000, 7000));
      if (isOver()) return;
      await strike(kind, () => site.topology.faults[kind]?.(random));
      redisFaults++;
    }
  }

  async function strikeTeam(team: Seat[], number: number): Promise<void> {
    const random = new Random(`${site.seed} team ${number}`);
    const faults = { ...PROCESS_FAULTS, ...WORKER_FAULTS };
    const workers = team.filter(({ role }) => role === 'worker');
    for (const kind of random.deal([...Object.keys(faults), 'worker killed', 'worker killed'])) {
      await sleep(random.between(300, 2000));
      if (isOver()) return;
      const seat = random.pick(kind in WORKER_FAULTS ? workers : team);
      await strike(kind, () => faults[kind]?.(seat, random), seat);
    }
  }

  await Promise.all([strikeRedis(), ...teams.map(strikeTeam)]).finally(() => {
    failed = true;
  });
  return incidents;
}
