import assert from 'node:assert/strict';
import type { TaskAction } from '../inspection/index.js';
import { PRIORITIES, STATES } from '../tasks/options.js';
import { isFinished, KEYS, type ModelQueue, type ModelTask } from './model.fixture.js';
import { HOUR, type Operation, type World } from './world.fixture.js';

const ACTIONS = {
  run: { kind: 'run' },
  postpone: { kind: 'run', when: { delay: HOUR } },
  cancel: { kind: 'cancel', reason: 'No longer wanted.' },
  kill: { kind: 'kill' },
  delete: { kind: 'delete' },
} satisfies Record<string, TaskAction>;
type Kind = keyof typeof ACTIONS;

function actOnModel(world: World, queue: ModelQueue, task: ModelTask, kind: Kind): boolean {
  const changed = queue.act(task, kind);
  if (changed && task.state === 'waiting') world.catchUp(task);
  return changed;
}

/** A task that waits again keeps its time until it is released, which the model does not follow. */
const canFollow = (kind: Kind, task: ModelTask): boolean => kind !== 'postpone' || !task.dependencies;

export const act: Operation = async (world, queue) => {
  const kind = world.pick(Object.keys(ACTIONS) as Kind[]);
  const task = world.pick([...queue.tasks.values()].filter((each) => canFollow(kind, each)));
  const { id = 'nothing', state = 'missing' } = task ?? {};
  world.diary.push(`  ${kind} ${id} (${state})`);
  const reply = await world.editor.act({ queue: queue.name, id }, ACTIONS[kind]);
  assert.equal(reply, task && actOnModel(world, queue, task, kind) ? 'changed' : state);
};

/** The ids are stale on purpose: some are in other states, and some come twice. */
export const actOnMany: Operation = async (world, queue) => {
  const [kind, state] = [world.pick(['run', 'cancel', 'kill', 'delete'] as const), world.pick(STATES)];
  const ids = [...queue.tasks.keys(), 'nothing', ...queue.tasks.keys()].filter(() => world.oneIn(2));
  world.diary.push(`  ${kind} ${state} [${ids}]`);
  let [changed, expected] = [0, 0];
  for await (const batch of world.editor.actOnMany({ queue: queue.name, state, foundAt: 9e12, ids }, ACTIONS[kind])) {
    changed += batch.changed;
  }
  for (const id of ids) {
    const task = queue.tasks.get(id);
    if (task?.state === state && actOnModel(world, queue, task, kind)) expected++;
  }
  assert.equal(changed, expected);
};

/** As a handle does it. */
export const cancel: Operation = async (world, queue) => {
  const task = world.pick([...queue.tasks.values(), ...queue.inState('active')]);
  if (!task) return;
  world.diary.push(`  ${task.id} (${task.state})`);
  assert.equal(await world.broker.tasks.cancel(task, undefined), isFinished(task.state) ? 'finished' : 'cancelled');
  queue.act(task, 'cancel');
};

export const update: Operation = async (world, queue) => {
  const task = world.pick([...queue.tasks.values()]);
  if (!task) return;
  const [priority, payload] = [world.pick(PRIORITIES), world.serial()];
  world.diary.push(`  ${task.id} (${task.state}) to ${priority}`);
  const reply = await world.editor.update(task, {
    options: { priority: priority === 'normal' ? null : priority },
    payload: { type: 'job', bytes: await world.broker.serializer.write(payload, 'job', 'payload') },
  });
  assert.equal(reply, task.state === 'active' ? 'active' : 'changed');
  if (task.state === 'active') return;
  task.payload = payload;
  queue.setPriority(task, priority);
};

export const configure: Operation = async (world, queue) => {
  const [paused, concurrency] = [world.oneIn(6), world.oneIn(4) ? 1 + world.roll(4) : null];
  world.diary.push(`  ${JSON.stringify({ paused, concurrency })}`);
  await world.broker.queues.configure(queue.name, { paused: paused ? 1 : null, concurrency });
  [queue.paused, queue.concurrency] = [paused, concurrency ?? Infinity];
};

export const toggleKey: Operation = async (world, queue) => {
  const key = world.pick([...queue.pausedKeys, ...queue.pausedKeys, world.pick(Object.keys(KEYS))]);
  const pauses = !queue.pausedKeys.delete(key);
  world.diary.push(`  ${key} ${pauses ? 'paused' : 'resumed'}`);
  if (pauses) queue.pausedKeys.add(key);
  await world.broker.queues.pauseKey(queue.name, key, pauses);
};
