import { connect, startAnyRedis, uniquePrefix } from '@millrace/fixture';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { demolishQueue } from '../inspection/index.js';
import { auditContents, auditCounts, storedNames } from './audit.fixture.js';
import { act, actOnMany, cancel, configure, toggleKey, update } from './operator.fixture.js';
import { enqueue } from './producer.fixture.js';
import { deliver, exchange, expireLease, passTime } from './server.fixture.js';
import { type Operation, World } from './world.fixture.js';

// MODEL_SEEDS=500 searches further than the suite has time for.
const SEEDS = Array.from({ length: Number(process.env.MODEL_SEEDS ?? 16) }, (_, index) => index + 1);
const STEPS = 400;

const WEIGHTS: [Operation, number][] = [
  [enqueue, 7],
  [exchange, 10],
  [act, 6],
  [passTime, 4],
  [update, 3],
  [deliver, 3],
  [expireLease, 2],
  [cancel, 2],
  [actOnMany, 1],
  [configure, 1],
  [toggleKey, 1],
];
const OPERATIONS = WEIGHTS.flatMap(([operation, weight]) => Array<Operation>(weight).fill(operation));

// A server of its own, because the audit lists keys, which is slow among those of other tests.
let url: string;
beforeAll(async () => {
  url = (await startAnyRedis()).url;
});

function makeWorld(seed: number) {
  const world = new World(url, uniquePrefix(), connect(url), Math.imul(seed, 0x9e3779b1));
  onTestFinished(() => world.broker.close());
  return world;
}

async function step(world: World, operation: Operation, queue = world.pick(world.queues), thorough = false) {
  world.diary.push(`${operation.name} in ${queue.name}`);
  try {
    await operation(world, queue);
    await auditCounts(world, queue);
    if (thorough) await auditContents(world, queue);
  } catch (error) {
    (error as Error).message += `\n\nThe last steps:\n${world.diary.slice(-60).join('\n')}`;
    throw error;
  }
}

async function play(world: World) {
  for (let i = 1; i <= STEPS; i++) await step(world, world.pick(OPERATIONS), undefined, i % 10 === 0);
  for (const queue of world.queues) {
    await world.broker.queues.configure(queue.name, { paused: null, concurrency: null });
    for (const key of queue.pausedKeys) await world.broker.queues.pauseKey(queue.name, key, false);
    Object.assign(queue, { paused: false, concurrency: Infinity }).pausedKeys.clear();
    while (queue.leases.size > 0) await step(world, expireLease, queue);
  }
}

describe('random operations on the real scripts', () => {
  it.each(SEEDS)('keep each task in one state and counts exact, and leave no key (seed %i)', async (seed) => {
    const world = makeWorld(seed);
    await play(world);

    for (const queue of world.queues) {
      for (const task of [...queue.tasks.values()]) {
        expect(await world.editor.act(task, { kind: 'delete' })).toBe('changed');
        queue.act(task, 'delete');
      }
    }
    await step(world, deliver);
    for (const queue of world.queues) {
      const lasting = ['meta', 'minutes', 'days', 'inbox'];
      expect((await storedNames(world, queue)).filter((name) => !lasting.includes(name))).toEqual([]);
      const { meta } = await world.gauges.read(queue.name);
      expect(Object.keys(meta).filter((field) => /^(active|cancelling|stale:)/.test(field))).toEqual([]);
    }
  });

  it.each([101, 102, 103])('leave queues that can be deleted whole (seed %i)', async (seed) => {
    const world = makeWorld(seed);
    await play(world);
    expect(world.allTasks().length).toBeGreaterThan(0);

    // Deleting one queue sends messages to the other, which brings it back if it was deleted first.
    for (const queue of [...world.queues, ...world.queues]) {
      while ((await demolishQueue(world.broker, queue.name, true)) !== 'gone');
    }
    for (const queue of world.queues) {
      expect((await storedNames(world, queue)).filter((name) => name !== 'inbox')).toEqual([]);
    }
    expect(await world.broker.queues.names()).toEqual([]);
  });

  it('notice a task that is in two states', async () => {
    const world = makeWorld(1);
    const [queue] = world.queues;
    while (queue.plainLine().length === 0) await step(world, enqueue, queue, true);
    await world.redis.zadd(world.key(queue, 'dead'), 1, queue.plainLine()[0].id);
    await expect(auditCounts(world, queue)).rejects.toThrow('dead');
    await expect(auditContents(world, queue)).rejects.toThrow();
  });
});
