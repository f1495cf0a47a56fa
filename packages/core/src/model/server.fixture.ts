import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { type Outcome, PLAIN_COMPLETION, type Settlement } from '../leases/storage.js';
import { TaskRecord } from '../tasks/record.js';
import { type Fate, type ModelQueue, type ModelTask, nameOf } from './model.fixture.js';
import { HOUR, type Operation, type World } from './world.fixture.js';

const READY_AT_OFFSET = 17;
const error = { name: 'Error', message: 'It failed.' };
const OUTCOMES: Outcome[] = [
  ...Array.from({ length: 5 }, (): Outcome => ({ kind: 'complete', result: Buffer.from([1]) })),
  { kind: 'retry', error, delay: HOUR },
  { kind: 'retry', error, delay: 0 },
  { kind: 'dead', error },
  { kind: 'snooze', delay: HOUR },
  { kind: 'holdKey', delay: 0 },
  { kind: 'release' },
];

function applyOutcome(queue: ModelQueue, task: ModelTask, outcome: Outcome): void {
  if (task.cancelling) queue.finish(task, 'cancelled');
  else if (outcome.kind === 'complete') queue.finish(task, 'completed');
  else if (outcome.kind === 'dead') queue.finish(task, 'dead');
  else if (outcome.kind === 'snooze') task.state = 'scheduled';
  else if (outcome.kind !== 'retry') queue.makePending(task, 'front');
  else if (outcome.delay > 0) task.state = 'retry';
  else queue.makePending(task);
}

/** Settles some running tasks in the model, and now and then adds the word of a worker whose lease is over. */
function chooseSettlements(world: World, queue: ModelQueue): [Settlement[], verdicts: Map<string, string>] {
  const [settlements, verdicts] = [[] as Settlement[], new Map<string, string>()];
  const late = world.pick(world.spentLeases.filter((spent) => spent.queue === queue));
  for (const [token, tasks] of queue.leases) {
    const ending = tasks.filter(() => world.oneIn(2));
    queue.leases.set(
      token,
      tasks.filter((task) => !ending.includes(task)),
    );
    if (ending.length === tasks.length) queue.leases.delete(token);
    for (const task of ending) {
      const drawn = world.pick(OUTCOMES);
      const outcome = drawn.kind === 'complete' && world.plain.has(task) ? PLAIN_COMPLETION : drawn;
      world.diary.push(`  ${task.id} ${outcome.kind} ${'delay' in outcome ? outcome.delay : ''}`);
      if (task.cancelling) verdicts.set(`${token}\n${task.id}`, 'cancelled');
      applyOutcome(queue, task, outcome);
      settlements.push({ token, id: task.id, outcome });
      world.spentLeases.push({ queue, token, id: task.id });
    }
  }
  if (late && world.oneIn(3)) {
    settlements.push({ token: late.token, id: late.id, outcome: world.pick([PLAIN_COMPLETION, ...OUTCOMES]) });
    verdicts.set(`${late.token}\n${late.id}`, 'refused');
  }
  return [settlements, verdicts];
}

/** Any task may be leased that the rules allow, and none that could start may be passed over while there is room. */
export const exchange: Operation = async (world, queue) => {
  const [settlements, verdicts] = chooseSettlements(world, queue);
  const [token, wanted] = [`server/${world.serial()}`, world.roll(7)];
  const request = { settlements, token, wanted, leaseLength: HOUR, caps: undefined, onTrouble: () => {} };
  const reply = await world.broker.leases.exchange(queue.name, request);
  world.diary.push(`  wanted ${wanted}, got [${reply.ids}]`);
  assert.deepEqual(reply.verdicts ?? new Map(), verdicts);
  assert(reply.ids.length <= wanted);

  const leased = reply.ids.map((id, index) => {
    const task = queue.tasks.get(id);
    assert(task, `${id} was leased, but does not exist`);
    assert(!queue.obstacle(task), `${id} was leased, but ${queue.obstacle(task)}`);
    const { options, hasDetails, payload } = new TaskRecord(reply.records[index] as Buffer);
    assert.equal(world.broker.serializer.read(payload, 'job', 'payload'), task.payload);
    if (hasDetails || options.retention || options.unique) world.plain.delete(task);
    else world.plain.add(task);
    queue.start(task);
    return task;
  });
  if (leased.length > 0) queue.leases.set(token, leased);

  const pending = queue.inState('pending');
  const runsDry = queue.inState('active').length > 0 && pending.some(({ key }) => key === 'alone');
  const passedOver = pending.filter((task) => !queue.obstacle(task)).map(({ id }) => id);
  if (leased.length < wanted && !runsDry) assert.deepEqual(passedOver, [], 'there was room for these');
};

export const expireLease: Operation = async (world, queue) => {
  const [token, tasks] = world.pick([...queue.leases]) ?? [];
  if (!token || !tasks) return;
  const { leases, janitor } = world.broker;
  for (const { id } of tasks) assert(await leases.note(queue.name, token, id, [['started', '']]));
  await leases.renew(queue.name, [token], -1000, false);
  const report = await janitor.sweep(queue.name, {});
  world.diary.push(`  ${tasks.map(({ id }) => id)}`);
  assert.equal(report.recovered, tasks.length);
  queue.leases.delete(token);
  for (const task of tasks.reverse()) {
    world.spentLeases.push({ queue, token, id: task.id });
    if (task.cancelling) queue.finish(task, 'cancelled');
    else if (++task.lostLeases >= 4) queue.finish(task, 'dead');
    else queue.makePending(task, 'front');
  }
};

/** One task's delay or retention runs out. */
export const passTime: Operation = async (world, queue) => {
  const task = world.pick((['scheduled', 'retry', 'completed', 'cancelled'] as const).flatMap((s) => queue.inState(s)));
  if (!task) return;
  world.diary.push(`  ${task.id} ${task.state}`);
  await world.redis.zadd(world.key(queue, task.state), 'XX', 1, task.id);
  await world.redis.setrange(world.key(queue, `task:${task.id}`), READY_AT_OFFSET, '1'.padStart(13, '0'));
  await world.broker.janitor.sweep(queue.name, {});
  if (task.state === 'scheduled') queue.makeReady(task);
  else if (task.state === 'retry') queue.makePending(task);
  else queue.forget(task);
};

/** Empties the outboxes. Messages race with what else has happened, so the model takes any outcome that has a cause. */
export async function deliver(world: World): Promise<void> {
  for (let delivered = 1; delivered > 0; ) {
    delivered = 0;
    for (const { name } of world.queues) delivered += await world.broker.outbox.drain(name);
  }
  const waited = world.allTasks().filter(({ state }) => state === 'waiting');
  const observed = new Map<ModelTask, string>();
  for (const queue of world.queues) {
    const order = await world.listed(queue, 'pending');
    for (const task of queue.inState('waiting').sort((a, b) => order.indexOf(a.id) - order.indexOf(b.id))) {
      const state = (await world.broker.tasks.read(task))?.state ?? 'cancelled';
      observed.set(task, state);
      if (state === 'dead' || state === 'cancelled') queue.finish(task, state);
      else if (state === 'pending') queue.makePending(task);
    }
  }
  for (const task of waited) {
    const state = observed.get(task) as string;
    world.catchUp(task);
    assert(hasCause(world, task, state), `${nameOf(task)} has no cause to be ${state}: ${inspect(task.dependencies)}`);
  }
  world.recentFates.clear();
}

function hasCause(world: World, task: ModelTask, state: string): boolean {
  const dependencies = [...(task.dependencies ?? [])];
  const met = (fates: Set<Fate>): boolean => fates.has('completed') || (task.revived === true && fates.has('missing'));
  if (state === 'pending') return dependencies.every(([, fates]) => met(fates));
  if (state === 'dead') return dependencies.some(([, fates]) => fates.has('dead') || fates.has('missing'));
  if (state === 'cancelled') return dependencies.some(([, fates]) => fates.has('cancelled'));
  const blocked = dependencies.some(([name]) => !world.fateOf(name));
  return state === 'waiting' && blocked && dependencies.every(([name, fates]) => !world.fateOf(name) || met(fates));
}
