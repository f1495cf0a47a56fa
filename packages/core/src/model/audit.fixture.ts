import assert from 'node:assert/strict';
import { describeTask } from '../tasks/info.js';
import { PRIORITIES, STATES } from '../tasks/options.js';
import { KEYS, type ModelQueue } from './model.fixture.js';
import type { World } from './world.fixture.js';

const sortedIds = (tasks: { id: string }[]): string[] => tasks.map(({ id }) => id).sort();

export async function auditCounts(world: World, queue: ModelQueue): Promise<void> {
  const { counts, priorities } = await world.gauges.read(queue.name);
  const pending = queue.inState('pending');
  assert.deepEqual(counts, Object.fromEntries(STATES.map((state) => [state, queue.inState(state).length])));
  for (const level of PRIORITIES) {
    assert.equal(priorities[level], pending.filter(({ priority }) => priority === level).length, level);
  }
}

/** Each task is listed in its state, once, and in no other. Nothing is stored for a task that has gone. */
export async function auditContents(world: World, queue: ModelQueue): Promise<void> {
  const lists = STATES.map(async (state) => {
    assert.deepEqual((await world.listed(queue, state)).sort(), sortedIds(queue.inState(state)), state);
  });
  const tasks = [...queue.tasks.values()].map(async (task) => {
    const snapshot = await world.broker.tasks.read(task);
    assert(snapshot, `${task.id} has no record`);
    const { id, state, payload, priority } = await describeTask(snapshot, world.broker.serializer);
    assert.deepEqual([id, state, payload, priority], [task.id, task.state, task.payload, task.priority]);
  });
  await Promise.all([...lists, ...tasks, auditOrder(world, queue), auditKeys(world, queue), auditNames(world, queue)]);
}

async function auditOrder(world: World, queue: ModelQueue): Promise<void> {
  const forwards = await world.listed(queue, 'pending');
  assert.deepEqual((await world.listed(queue, 'pending', 'desc')).reverse(), forwards);
  assert.deepEqual(
    forwards.filter((id) => !queue.tasks.get(id)?.key),
    queue.plainLine().map(({ id }) => id),
  );
}

async function auditKeys(world: World, queue: ModelQueue): Promise<void> {
  for (const key of Object.keys(KEYS)) {
    const count = (state: 'pending' | 'active'): number => queue.inState(state).filter((t) => t.key === key).length;
    const expected = [key, count('pending'), count('active'), queue.pausedKeys.has(key), queue.owners.get(key)?.id];
    const stored = await world.gauges.key(queue.name, key);
    assert.deepEqual(
      [key, stored?.pending ?? 0, stored?.active ?? 0, stored?.paused ?? false, stored?.owner],
      expected,
    );
    assert.equal(stored !== undefined, expected.slice(1).some(Boolean), `whether the key ${key} is stored`);
  }
}

async function auditNames(world: World, queue: ModelQueue): Promise<void> {
  const names = await storedNames(world, queue);
  const under = (kind: string): string[] => names.filter((n) => n.startsWith(kind)).map((n) => n.slice(kind.length));
  assert.deepEqual(under('task:'), [...queue.tasks.keys()].sort());
  for (const id of under('details:')) assert(queue.tasks.has(id), `the details of ${id} are left over`);
  const holders = await Promise.all(
    under('unique:').map((lock) => world.redis.get(world.key(queue, `unique:${lock}`))),
  );
  assert.deepEqual(holders.sort(), [...queue.locks.values()].sort());
}

/** The queue's keys without their prefix, apart from those that expire within moments. */
export async function storedNames(world: World, queue: ModelQueue): Promise<string[]> {
  const base = world.key(queue, '');
  const names = (await world.redis.keys(`${base}*`)).map((key) => key.slice(base.length));
  return names.filter((name) => !/^(receipt|rate):/.test(name)).sort();
}
