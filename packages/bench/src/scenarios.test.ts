import { startRedis } from '@millrace/fixture';
import { expect, test } from 'vitest';
import { CONTENDERS } from './contenders/index.js';
import { rowsOf } from './report.js';
import { SCENARIOS } from './scenarios.js';
import { Meter } from './trials/meter.js';

const node = await startRedis();
const sample = ['drain-10', 'enqueue-many', 'failures', 'weighted', 'ordered', 'fan-in', 'encrypted-drain'];

test.each(sample)('every library gets through a tiny round of %s, and each row has its figures', async (name) => {
  const scenario = SCENARIOS.find((candidate) => candidate.name === name);
  const setting = { redis: node.url, queues: { default: 1 }, ...scenario.setting };
  const [meter, rounds] = [new Meter(node.url), new Map()];
  for (const library of ['Millrace', ...scenario.peers]) {
    await meter.empty();
    const contender = await CONTENDERS[library](setting);
    rounds.set(library, [await scenario.trial({ contender, setting, meter, count: 30 })]);
    await contender.close();
  }
  meter.close();
  for (const row of rowsOf(scenario, rounds)) expect(row).toMatch(/^\| .+ \| [-\d,.]+ \| .+\d \| [-\d.]+ \|$/);
});
