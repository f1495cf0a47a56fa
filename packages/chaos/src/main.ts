import { randomBytes } from 'node:crypto';
import { parseArgs } from 'node:util';
import { TOPOLOGIES } from './faults/topologies.js';
import { compilePrograms } from './load/programs.js';
import { countViolations, recoveryTable, summarise, verdicts } from './report.js';
import { type Plan, type Result, runStage } from './stage.js';

const USAGE = `Usage: npm run chaos -- [options]

  --short            30,000 tasks and 24 faults, instead of 1,000,000 and 200
  --tasks <n>        The least number of confirmed tasks
  --faults <n>       The least number of faults
  --rate <n>         Tasks a second (default 3,000; 1,000 with --short)
  --topology <name>  single, sentinel or cluster; may be repeated (default: all three in turn)
  --seed <text>      Repeats the choices of an earlier run
  --keep <folder>    Copies the ledgers, the list of faults and the logs of Redis there
  --no-durability    Does not wait for replicas, which shows what a failover then costs
  --sabotage         Loses a task, doubles one and leaks a key on purpose, so the run must fail`;

const FULL = { tasks: 1_000_000, faults: 200, rate: 3000 };
const SHORT = { tasks: 30_000, faults: 24, rate: 1000 };

function readPlans(): Plan[] {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
  const topology = { type: 'string', multiple: true, default: Object.keys(TOPOLOGIES) } as const;
  const options = {
    short: flag,
    sabotage: flag,
    help: flag,
    tasks: text,
    faults: text,
    rate: text,
    seed: text,
    keep: text,
  };
  const { values } = parseArgs({ options: { ...options, topology, 'no-durability': flag } });
  if (values.help) return [];
  const size = (name: keyof typeof FULL): number => {
    const value = Number(values[name] ?? (values.short ? SHORT : FULL)[name]);
    if (!Number.isInteger(value) || value < 1) throw new Error(`--${name} must be a whole number above 0.`);
    return value;
  };
  const { seed = randomBytes(4).toString('hex'), sabotage, keep } = values;
  const durable = !values['no-durability'];
  return values.topology.map((name, _, { length }) => {
    if (!Object.hasOwn(TOPOLOGIES, name)) throw new Error(`There is no topology '${name}'.`);
    const share = { tasks: Math.ceil(size('tasks') / length), faults: Math.ceil(size('faults') / length) };
    return { topology: name as Plan['topology'], ...share, rate: size('rate'), seed, durable, sabotage, keep };
  });
}

function readPlansOrExit(): Plan[] {
  try {
    const plans = readPlans();
    if (plans.length > 0) return plans;
    console.log(USAGE);
    process.exit(0);
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${USAGE}`);
    process.exit(2);
  }
}

// The fixture ends what it has started, however this process ends.
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));

const plans = readPlansOrExit();
const results: Result[] = [];
console.log(`Seed ${plans[0]?.seed}`);
const programs = await compilePrograms();
for (const plan of plans) {
  const startedAt = performance.now();
  process.stdout.write(`${plan.topology}: `);
  const result = await runStage(plan, programs);
  results.push(result);
  console.log(`${summarise([result])}, in ${Math.round((performance.now() - startedAt) / 1000)} s`);
}
console.log(`\n${recoveryTable(results)}\n\n${verdicts(results)}\n\nIn all: ${summarise(results)}`);
process.exitCode = results.some((result) => countViolations(result) > 0) ? 1 : 0;
