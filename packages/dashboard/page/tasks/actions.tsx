import type { ComponentChildren } from 'preact';
import { address, type Job, send, sendLong } from '../data/api.js';
import { useResource } from '../data/resource.js';
import type { TaskRef, TaskState } from '../data/types.js';
import { Field } from '../ui/controls.js';
import { ask } from '../ui/dialog.js';
import { plural } from '../ui/format.js';
import type { IconName } from '../ui/icon.js';
import { act } from '../ui/toasts.js';

export interface Action {
  name: 'run' | 'cancel' | 'kill' | 'delete';
  verb: string;
  past: string;
  icon: IconName;
  effect: string;
}

const RUN: Action = { name: 'run', verb: 'Run', past: 'Queued', icon: 'play', effect: 'Each becomes pending now.' };
const RERUN: Action = { ...RUN, verb: 'Rerun', icon: 'retry', effect: 'Each runs again, with all its retries.' };
export const RETRY_NOW: Action = { ...RUN, verb: 'Retry', past: 'Retried', icon: 'retry' };
export const RETRY: Action = { ...RETRY_NOW, effect: RERUN.effect };
const CANCEL: Action = {
  name: 'cancel',
  verb: 'Cancel',
  past: 'Cancelled',
  icon: 'cancel',
  effect: 'A running task is told to stop. A cancelled task is kept only if it has a retention.',
};
const KILL: Action = {
  name: 'kill',
  verb: 'Kill',
  past: 'Killed',
  icon: 'dead',
  effect: 'A killed task goes to the dead letters, from where it can be retried.',
};
export const DELETE: Action = {
  name: 'delete',
  verb: 'Delete',
  past: 'Deleted',
  icon: 'trash',
  effect: 'This cannot be undone.',
};

export const ACTIONS: Record<TaskState, Action[]> = {
  scheduled: [RUN, CANCEL, KILL, DELETE],
  waiting: [CANCEL, KILL, DELETE],
  aggregating: [{ ...RUN, effect: 'Each leaves its group and runs alone.' }, CANCEL, KILL, DELETE],
  pending: [CANCEL, KILL, DELETE],
  active: [CANCEL],
  retry: [RETRY_NOW, CANCEL, KILL, DELETE],
  completed: [RERUN, DELETE],
  dead: [RETRY, DELETE],
  cancelled: [RERUN, DELETE],
};

type Change = (reason: object, job: Job) => Promise<number>;

function confirm(action: Action, what: string, run: Change, note?: ComponentChildren): void {
  const takesReason = action.name === 'cancel' || action.name === 'kill';
  ask({
    title: `${action.verb} ${what}?`,
    text: (
      <>
        {action.effect} {note}
      </>
    ),
    fields: takesReason && <Field label="Reason (optional)" name="reason" />,
    confirm: `${action.verb} ${what === 'this task' ? 'task' : 'tasks'}`,
    danger: action.name !== 'run',
    submit: async ({ reason }, job) => `${action.past} ${plural(await run(reason ? { reason } : {}, job), 'task')}`,
  });
}

/** Gives how many it changed. Some may have moved on since they were listed. */
async function changeEach({ name }: Action, tasks: TaskRef[], body: object): Promise<number> {
  const [method, route] = name === 'delete' ? ['DELETE', ''] : ['POST', `/${name}`];
  const outcomes = await Promise.allSettled(
    tasks.map(({ queue, id }) => send(method, address(`/queues/:queue/tasks/:id${route}`, { queue, id }), body)),
  );
  const changed = outcomes.filter((it) => it.status === 'fulfilled' && it.value.changed !== false).length;
  const failure = outcomes.find((it) => it.status === 'rejected');
  if (!failure) return changed;
  throw changed === 0
    ? failure.reason
    : new Error(`Only ${changed} of ${tasks.length} changed. ${failure.reason.message}`);
}

/** Running needs no question. The rest lose work. */
export function changeTasks(action: Action, tasks: TaskRef[], onDone?: () => void): unknown {
  const run = async (body: object): Promise<number> => {
    const changed = await changeEach(action, tasks, body);
    onDone?.();
    return changed;
  };
  if (action.name === 'run') return act(run({}), `${action.past} ${plural(tasks.length, 'task')}`);
  return confirm(action, tasks.length === 1 ? 'this task' : plural(tasks.length, 'task'), run);
}

export interface Selection {
  queue: string;
  state: TaskState;
  filter: Record<string, unknown>;
  /** In words, such as `all 12 dead tasks in mail`. */
  what: string;
  /** Those words do not say how many. */
  isUncounted?: boolean;
}

function Matches({ queue, state, filter }: Selection) {
  const path = address('/queues/:queue/count', { ...filter, metadata: JSON.stringify(filter.metadata), queue, state });
  const { data, error } = useResource<{ count: number }>(path, { isHeld: () => true });
  return error ? null : <strong>{data ? `That is ${plural(data.count, 'task')} now.` : 'Counting them…'}</strong>;
}

export function changeAll(action: Action, selection: Selection): void {
  const { queue, state, filter, what, isUncounted } = selection;
  const run: Change = async (reason, job) => {
    const body = { action: action.name, state, filter, ...reason };
    return (await sendLong('POST', address('/queues/:queue/bulk', { queue }), body, job)).changed;
  };
  confirm(action, what, run, isUncounted && <Matches {...selection} />);
}
