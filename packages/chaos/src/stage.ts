import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Inspector } from '@millrace/client';
import { stopAll, temporaryFolder } from '@millrace/fixture';
import { check, type Promised } from './checks/checks.js';
import { readRemains, untilDrained } from './checks/remains.js';
import { sabotage } from './faults/sabotage.js';
import { Seat, type Site } from './faults/seat.js';
import { storm } from './faults/storm.js';
import { TOPOLOGIES } from './faults/topologies.js';
import { Ledger } from './ledger/ledger.js';
import { now } from './ledger/writer.js';
import type { Programs } from './load/programs.js';
import { PREFIX, QUEUE_CONCURRENCY, TICK_EVERY, tick } from './load/tasks.js';
import { measureRecovery } from './recovery.js';

const TEAMS = 2;
/** The load outlasts the last fault by this long, so that its recovery can be seen. */
const AFTERMATH = 1000;
/** A stage that has not reached its numbers in this many times its planned length gives up. */
const OVERTIME = 3;

/** The run on one topology. `tasks` and `faults` are the least that it must reach. */
export interface Plan {
  topology: keyof typeof TOPOLOGIES;
  seed: string;
  tasks: number;
  faults: number;
  /** Tasks a second. */
  rate: number;
  /** Whether producers and workers wait for a replica, where there is one. */
  durable: boolean;
  sabotage?: boolean;
  /** Where to copy the ledger. */
  keep?: string;
}

export interface Result {
  answers: { confirmed: number; maybe: number; refused: number };
  /** Tasks that ran more often than their planned failures account for. */
  ranAgain: number;
  recoveries: ReturnType<typeof measureRecovery>;
  violations: Map<Promised, string[]>;
}

export async function runStage(plan: Plan, programs: Programs): Promise<Result> {
  try {
    const [topology, folder] = [await TOPOLOGIES[plan.topology](), temporaryFolder().path];
    if (!plan.durable) topology.durability = undefined;
    const seed = `${plan.seed} ${plan.topology}`;
    const site: Site = { topology, programs, folder, seed, rate: plan.rate / TEAMS, mishaps: [] };
    const inspector = new Inspector({ redis: topology.redis(), prefix: PREFIX, timeout: 30_000 });
    return await play(plan, site, inspector).finally(() => inspector.close());
  } finally {
    await stopAll();
  }
}

async function play(plan: Plan, site: Site, inspector: Inspector): Promise<Result> {
  const teams = Array.from({ length: TEAMS }, (_, team) => [
    new Seat(site, 'producer', team),
    new Seat(site, 'worker', team * 2),
    new Seat(site, 'worker', team * 2 + 1),
  ]);
  const producers = teams.flat().filter(({ role }) => role === 'producer');
  const workers = teams.flat().filter(({ role }) => role === 'worker');
  await inspector.setLimits('limited', { concurrency: QUEUE_CONCURRENCY });
  await Promise.all(teams.flat().map((seat) => seat.start()));
  const endTicks = await startTicks(inspector);
  for (const producer of producers) producer.order('begin');

  const deadline = now() + 60_000 + (OVERTIME * 1000 * plan.tasks) / plan.rate + plan.faults * 2000;
  const isLoaded = (): boolean => producers.reduce((sum, seat) => sum + seat.confirmed, 0) >= plan.tasks;
  const incidents = await storm(site, teams, (faults) => (faults >= plan.faults && isLoaded()) || now() > deadline);
  if (!isLoaded()) site.mishaps.push(`Fewer than ${plan.tasks} tasks were confirmed in the time allowed`);
  await sleep(AFTERMATH);
  if (plan.sabotage) await sabotage(site);

  const [ticks] = await Promise.all([endTicks(), ...producers.map((seat) => seat.stop())]);
  await untilDrained(inspector, site.topology);
  await Promise.all(workers.map((seat) => seat.stop()));
  const remains = await readRemains(inspector, site.topology);

  const ledger = Ledger.read(site.folder);
  ledger.errors.push(...site.mishaps);
  if (plan.keep) {
    cpSync(site.folder, join(plan.keep, plan.topology), { recursive: true });
    writeFileSync(join(plan.keep, `${plan.topology}-faults.json`), JSON.stringify(incidents, undefined, 1));
    for (const { port, log } of site.topology.nodes)
      writeFileSync(join(plan.keep, `${plan.topology}-${port}.log`), log);
  }
  const violations = check({ ledger, ticks, remains });
  return { ...count(ledger), recoveries: measureRecovery(ledger, incidents), violations };
}

/** Gives a function that ends the schedule and tells the time of every tick that it has passed. */
async function startTicks({ schedules }: Inspector): Promise<() => Promise<number[]>> {
  const first = Date.now() + 2000;
  await schedules.upsert('tick', {
    every: TICK_EVERY,
    startAt: new Date(first),
    missedAfter: '1h',
    task: tick.with(null),
  });
  return async () => {
    await schedules.pause('tick');
    const last = (await schedules.get('tick'))?.recentRuns[0]?.scheduledFor.getTime() ?? first;
    await schedules.remove('tick');
    return Array.from({ length: (last - first) / TICK_EVERY + 1 }, (_, index) => first + index * TICK_EVERY);
  };
}

function count(ledger: Ledger): Pick<Result, 'answers' | 'ranAgain'> {
  const counts = { answers: { confirmed: 0, maybe: 0, refused: 0 }, ranAgain: 0 };
  for (const { answer, runs } of ledger.stories.values()) {
    if (answer) counts.answers[answer]++;
    if (runs.filter((run) => run.succeeded || run.settledAt === undefined).length > 1) counts.ranAgain++;
  }
  return counts;
}
