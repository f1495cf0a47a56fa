import { MillraceError, type TaskInfo, type TaskRef } from '@millrace/core';
import {
  type ActionReply,
  type Amendment,
  checkKeys,
  checkQueueOrPartition,
  checkText,
  describeTask,
  invalid,
  parseSettings,
  type StoredWhen,
  show,
  type TaskAction,
} from '@millrace/core/internal';
import { mapInTurn, type Scope } from './scope.js';
import type { TaskChanges, When } from './task-types.js';

const RESETTABLE = ['maxRetries', 'backoff', 'timeout', 'deadline', 'retention'] as const;
const CHANGES = ['payload', 'metadata', 'priority', 'delay', 'runAt', ...RESETTABLE];

/** Where a task is, or would be. */
async function locate(scope: Scope, queue: string, id: string): Promise<TaskRef> {
  checkText('id', id);
  const parts = await scope.parts(queue);
  if (parts.length === 1) return { queue: parts[0] as string, id };
  const types = await mapInTurn(parts, (part) => readType(scope, { queue: part, id }));
  return { queue: parts.find((_, index) => types[index] !== undefined) ?? queue, id };
}

/** Undefined for a task that does not exist, and empty for one that cannot be read. */
async function readType(scope: Scope, { queue, id }: TaskRef): Promise<string | undefined> {
  for await (const [task] of scope.browser.skim(queue, [id], { payloads: false, details: false })) {
    if (task?.bytes) return task.record?.options.type ?? '';
  }
  return undefined;
}

export async function getTask(scope: Scope, queue: string, id: string): Promise<TaskInfo | null> {
  const { tasks, serializer } = scope.broker;
  let snapshot = await tasks.read({ queue: checkQueueOrPartition(queue), id: checkText('id', id) });
  if (!snapshot) {
    const task = await locate(scope, queue, id);
    if (task.queue !== queue) snapshot = await tasks.read(task);
  }
  return snapshot && describeTask(snapshot, serializer);
}

export function checkReason(reason: string | undefined): string | undefined {
  if (reason === undefined || typeof reason === 'string') return reason;
  throw invalid('reason', reason, 'must be text');
}

/** Throws unless the task was changed or the reply is one of `harmless`. */
function conclude(task: TaskRef, verb: string, reply: ActionReply, harmless: ActionReply[] = []): boolean {
  if (reply === 'changed' || harmless.includes(reply)) return reply === 'changed';
  const [name, details] = [`${show(task.id)} in queue ${show(task.queue)}`, { value: task.id }];
  if (reply === 'missing') {
    const message = `There is no task ${name}. A task without a retention is removed when it completes or is cancelled.`;
    throw new MillraceError('NOT_FOUND', message, details);
  }
  if (reply === 'unreadable') {
    const message = `The task ${name} cannot be ${verb}, because its record cannot be read. Delete it once it is dead.`;
    throw new MillraceError('CORRUPT_RECORD', message, details);
  }
  const advice: Partial<Record<ActionReply, string>> = {
    active: 'Cancel it, or wait until it has ended.',
    waiting: 'It will run when the tasks that it waits for have ended.',
  };
  const message = `The task ${name} cannot be ${verb}, because it is ${reply}. ${advice[reply] ?? 'It has finished.'}`;
  throw new MillraceError('WRONG_STATE', message, details);
}

async function act(
  scope: Scope,
  [queue, id]: [queue: string, id: string],
  action: TaskAction,
  verb: string,
  harmless?: ActionReply[],
): Promise<boolean> {
  const task = await locate(scope, queue, id);
  return conclude(task, verb, await scope.editor.act(task, action), harmless);
}

export async function runTask(scope: Scope, queue: string, id: string): Promise<void> {
  await act(scope, [queue, id], { kind: 'run' }, 'run', ['pending']);
}

export async function rescheduleTask(scope: Scope, queue: string, id: string, when: When): Promise<void> {
  const { delay, runAt } = parseSettings(checkKeys('the new time', when, ['delay', 'runAt']), false);
  if (delay === undefined && runAt === undefined) throw invalid('The new time', when, 'must have a delay or a runAt');
  await act(scope, [queue, id], { kind: 'run', when: { delay, runAt } }, 'rescheduled', ['pending']);
}

export async function cancelTask(scope: Scope, queue: string, id: string, reason?: string): Promise<boolean> {
  const action: TaskAction = { kind: 'cancel', reason: checkReason(reason) };
  return act(scope, [queue, id], action, 'cancelled', ['missing', 'completed', 'dead', 'cancelled']);
}

export function deleteTask(scope: Scope, queue: string, id: string): Promise<boolean> {
  return act(scope, [queue, id], { kind: 'delete' }, 'deleted', ['missing']);
}

export async function killTask(scope: Scope, queue: string, id: string, reason?: string): Promise<void> {
  await act(scope, [queue, id], { kind: 'kill', reason: checkReason(reason) }, 'moved to the dead letters');
}

export async function updateTask(scope: Scope, queue: string, id: string, changes: TaskChanges): Promise<void> {
  const amendment = parseChanges(checkKeys('the changes', changes, CHANGES));
  const task = await locate(scope, queue, id);
  if (changes.payload !== undefined) {
    const type = await readType(scope, task);
    if (!type) return void conclude(task, 'updated', type === undefined ? 'missing' : 'unreadable');
    amendment.payload = { type, bytes: await scope.broker.serializer.write(changes.payload, type, 'payload') };
  }
  conclude(task, 'updated', await scope.editor.update(task, amendment));
}

function parseChanges({ payload: _, ...changes }: TaskChanges): Amendment {
  const resets = RESETTABLE.filter((name) => changes[name] === null);
  const given = Object.entries(changes).filter(([name]) => !resets.some((reset) => reset === name));
  const { metadata, delay, runAt, ...settings } = parseSettings(Object.fromEntries(given), false);
  const options = settings as Amendment['options'];
  for (const name of resets) options[name] = null;
  // A record leaves out what is the default.
  if (options.priority === 'normal') options.priority = null;
  if (options.retention === 0) options.retention = null;
  const when: StoredWhen | undefined = delay === undefined && runAt === undefined ? undefined : { delay, runAt };
  return { options, metadata, when };
}
