// The process of one library in one scenario. It runs a round whenever it is asked to.
import type { SharedRedis } from '@millrace/fixture';
import { CONTENDERS, type ContenderName } from './contenders/index.js';
import { SCENARIOS, type Scenario } from './scenarios.js';
import { Meter } from './trials/meter.js';

export interface Round {
  scenario: string;
  contender: ContenderName;
  count: number;
  redis: SharedRedis;
}

process.on('message', async ({ scenario: name, contender: library, count, redis }: Round) => {
  const scenario = SCENARIOS.find((candidate) => candidate.name === name) as Scenario;
  const setting = { redis, queues: { default: 1 }, ...scenario.setting };
  const meter = new Meter(redis);
  await meter.empty();
  const contender = await CONTENDERS[library](setting);
  const figures = await scenario.trial({ contender, setting, meter, count });
  await contender.close();
  meter.close();
  process.send?.(figures);
});
process.on('disconnect', () => process.exit());
