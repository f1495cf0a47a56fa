// npm run bench -- [scenario...] [--rounds N] [--alone]
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { type SharedRedis, spawnScript, startCluster, startProxy, startRedis, stopAll } from '@millrace/fixture';
import type { ContenderName } from './contenders/index.js';
import { HEADING, rowsOf } from './report.js';
import type { Round } from './runner.js';
import { SCENARIOS, type Scenario } from './scenarios.js';
import type { Figures } from './trials/trial.js';

const ROUND_TIMEOUT = 30 * 60_000;
const WARM_UP_SHARE = 0.25;

const options = { rounds: { type: 'string', default: '3' }, alone: { type: 'boolean' } } as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const roundCount = Number(values.rounds);
const chosen = SCENARIOS.filter(
  ({ name }) => positionals.length === 0 || positionals.some((given) => matches(name, given)),
);
const unknown = positionals.find((given) => !SCENARIOS.some(({ name }) => matches(name, given)));
if (unknown !== undefined)
  fail(`No scenario is called '${unknown}'. They are: ${SCENARIOS.map(({ name }) => name).join(', ')}.`);
if (!Number.isInteger(roundCount) || roundCount < 1)
  fail(`--rounds must be a whole number of 1 or more, not '${values.rounds}'.`);

const node = await startRedis();
console.log(
  `Node ${process.versions.node}, Redis ${await node.info('redis_version')}, ${cpus().length} × ${cpus()[0]?.model}.`,
);
console.log(`The median of ${roundCount} rounds.\n\n${HEADING}`);
try {
  for (const scenario of chosen) console.log(rowsOf(scenario, await measure(scenario)).join('\n'));
} finally {
  await stopAll();
}

/** Each library has a process of its own, and they take turns, so that a slow spell of the machine falls on all. */
async function measure(scenario: Scenario): Promise<Map<ContenderName, Figures[]>> {
  const { redis, stop } = await startTopology(scenario.topology);
  const names: ContenderName[] = ['Millrace', ...(values.alone ? [] : scenario.peers)];
  const runners = names.map((contender) => {
    const script = spawnScript<Figures>(new URL('./runner.ts', import.meta.url), { execArgv: ['--expose-gc'] });
    const run = (count: number): Promise<Figures> => {
      script.send({ scenario: scenario.name, contender, count, redis } satisfies Round);
      return script.next(undefined, ROUND_TIMEOUT);
    };
    return { contender, script, run, rounds: [] as Figures[] };
  });
  if (!scenario.once) for (const { run } of runners) await run(Math.ceil(scenario.count * WARM_UP_SHARE));
  for (let round = 0; round < (scenario.once ? 1 : roundCount); round++) {
    for (const { run, rounds } of runners) rounds.push(await run(scenario.count));
  }
  await Promise.all(runners.map(({ script }) => script.kill()));
  await stop();
  return new Map(runners.map(({ contender, rounds }) => [contender, rounds]));
}

async function startTopology(topology: Scenario['topology']): Promise<{ redis: SharedRedis; stop(): unknown }> {
  if (topology === 'cluster') {
    const cluster = await startCluster({ replicas: false });
    return { redis: cluster.redis, stop: () => cluster.stop() };
  }
  if (topology !== 'delayed') return { redis: node.url, stop() {} };
  const proxy = await startProxy(node);
  proxy.delay(1);
  return { redis: proxy.url, stop: () => proxy.stop() };
}

/** `drain` stands for `drain-100`, `drain-10` and `drain-1`. */
function matches(name: string, given: string): boolean {
  return name === given || name.startsWith(`${given}-`);
}

function fail(message: string): never {
  console.error(message);
  process.exit(2);
}
