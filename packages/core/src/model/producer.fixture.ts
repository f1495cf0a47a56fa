import assert from 'node:assert/strict';
import { Definition } from '../tasks/definition.js';
import { PRIORITIES, type Priority, type TaskOptions } from '../tasks/options.js';
import type { Verdict } from '../tasks/storage.js';
import { isFinished, KEYS, type ModelQueue, type ModelTask, nameOf } from './model.fixture.js';
import { HOUR, type Operation, type World } from './world.fixture.js';

const job = new Definition('job');

/** Few ids, so that they are used again while traces of their last use are still about. */
const OWN_IDS = ['i0', 'i1', 'i2', 'i3', 'i4', 'i5'];
/** Tasks with these ids always have a retention, so others may depend on them. */
const DEPENDABLE_IDS = ['d0', 'd1', 'd2', 'd3'];

function randomOptions(world: World, queue: ModelQueue): TaskOptions {
  const options: TaskOptions = { queue: queue.name, priority: world.pick(['normal', 'normal', ...PRIORITIES]) };
  if (world.oneIn(4)) return options;
  if (world.oneIn(2)) options.id = world.pick([...OWN_IDS, ...DEPENDABLE_IDS]);
  if (world.oneIn(4) || DEPENDABLE_IDS.includes(options.id as string)) options.retention = HOUR;
  if (world.oneIn(6))
    options.unique = { ttl: HOUR, key: world.pick(['u', 'v']), onConflict: world.pick(['ignore', 'replace']) };
  const dependable = world.allTasks().filter(({ id }) => DEPENDABLE_IDS.includes(id));
  if (world.oneIn(4) && dependable.length > 0) {
    options.dependsOn = [world.pick(dependable), world.pick(dependable)].map(({ queue, id }) => ({ queue, id }));
    return world.oneIn(3) ? { ...options, key: 'pair', ...KEYS.pair } : options;
  }
  if (world.oneIn(6)) options.delay = HOUR;
  if (world.oneIn(10)) options.group = world.pick(['g', 'h']);
  if (!world.oneIn(2)) return options;
  const key = world.oneIn(12) ? 'alone' : world.pick(['ordered-a', 'ordered-b', 'pair', 'metered'] as const);
  return { ...options, key, ...KEYS[key] };
}

/** Returns the task that a duplicate meets. */
function admit(world: World, queue: ModelQueue, id: string, payload: number, options: TaskOptions): string | undefined {
  if (queue.tasks.has(id)) return id;
  const { key, group, unique, dependsOn } = options;
  const [priority, retained] = [options.priority as Priority, options.retention !== undefined];
  const holder = unique && queue.tasks.get(queue.locks.get(unique.key as string) as string);
  const replaces = unique?.onConflict === 'replace';
  if (holder && !isFinished(holder.state) && !(replaces && holder.state === 'active')) {
    holder.retained ||= retained;
    if (!replaces) return holder.id;
    holder.payload = payload;
    const keepsItsPlace = holder.state === 'pending' && holder.key?.startsWith('ordered');
    if (PRIORITIES.indexOf(priority) < PRIORITIES.indexOf(holder.priority) && !keepsItsPlace) {
      queue.setPriority(holder, priority);
    }
    return holder.id;
  }

  const task: ModelTask = {
    ...{ queue: queue.name, id, payload, priority, retained, key, group, place: 0, lostLeases: 0 },
    state: dependsOn ? 'waiting' : 'scheduled',
    unique: unique?.key,
    dependencies: dependsOn && new Map([dependsOn].flat().map((ref) => [nameOf(ref), new Set()])),
  };
  queue.tasks.set(id, task);
  if (task.unique) queue.locks.set(task.unique, id);
  if (!dependsOn && !options.delay) queue.makeReady(task);
  world.catchUp(task);
  return undefined;
}

export const enqueue: Operation = async (world, queue) => {
  const parcels = [];
  const expected: (Verdict | undefined)[] = [];
  for (let count = 1 + world.roll(4); count > 0; count--) {
    const [payload, options] = [world.serial(), randomOptions(world, queue)];
    const packed = await world.broker.packer.pack(job.with(payload, options));
    // Generated ids depend on the time, and a run must depend on its seed alone.
    const parcel = { ...packed, id: options.id ?? `t${payload}` };
    world.diary.push(`  ${parcel.id} ${JSON.stringify(options)}`);
    const met = admit(world, queue, parcel.id, payload, options);
    parcels.push(parcel);
    expected.push(met === undefined ? undefined : { reason: 'duplicate', id: met });
  }
  const verdicts = await world.broker.tasks.enqueue(queue.name, parcels, performance.now() + 20_000);
  assert.deepEqual(
    expected.map((_, index) => verdicts[index]),
    expected,
  );
};
