import type { Draft, Settings } from '@millrace/core/internal';
import { mapTasks, type PackedTask } from '../protocol.js';

/** Keeps a function in the thread, and gives the number by which the server can call it. */
export type Lend = (callback: (...args: never[]) => unknown) => number;

/** The handler's module has its own copy of Millrace, so its tasks are known by their shape. */
export function isDraft(value: unknown): value is Draft {
  return typeof (value as Draft | undefined)?.definition?.with === 'function';
}

/** Makes a task or a workflow fit to be cloned. */
export async function packWork(work: unknown, lend: Lend): Promise<unknown> {
  const packing: Promise<unknown>[] = [];
  const packed = mapTasks<Draft>(work, isDraft, (draft) => {
    const place = {};
    packing.push(packTask(draft, lend).then((task) => Object.assign(place, task)));
    return place;
  });
  await Promise.all(packing);
  return packed;
}

async function packTask({ definition, payload, options }: Draft, lend: Lend): Promise<PackedTask> {
  const checked = (await definition.schema?.['~standard'].validate(payload)) ?? { value: payload, issues: undefined };
  const issues = checked.issues?.map(({ message, path = [] }) => ({
    message,
    path: path.map((step) => (typeof step === 'object' ? step.key : step)),
  }));
  const task = { kind: 'task', type: definition.type, payload, options, issues } as const;
  if (checked.issues) return { ...task, settings: {}, merge: undefined };

  const resolve = <T>(setting: T | ((payload: unknown) => T)): T =>
    typeof setting === 'function' ? (setting as (payload: unknown) => T)(checked.value) : setting;
  const { key, group, cost, backoff, unique } = definition.settings;
  const merge = typeof unique?.onConflict === 'function' ? lend(unique.onConflict) : undefined;
  const settings: Settings = {
    ...definition.settings,
    key: resolve(key),
    group: resolve(group),
    cost: resolve(cost),
    // The server that runs the task has this function in its own definition.
    backoff: typeof backoff === 'function' ? undefined : backoff,
    unique: unique && { ...unique, key: resolve(unique.key), ...(merge !== undefined && { onConflict: 'ignore' }) },
  };
  return { ...task, settings, merge };
}
