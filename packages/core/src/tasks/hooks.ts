import { checkFunction } from '../options/check.js';
import type { Metadata } from './options.js';

/** A task about to be stored. */
export interface OutgoingTask {
  readonly id: string;
  readonly type: string;
  readonly queue: string;
  /** May be added to, for example with a trace context. */
  readonly metadata: Metadata;
  /** The workflow of which it is a step. */
  readonly workflow?: { readonly queue: string; readonly id: string; readonly step: number } | undefined;
}

/** Sees each task before it is stored. It may return a function, which is called once the enqueue has ended. */
// biome-ignore lint/suspicious/noConfusingVoidType: a hook with nothing to return should not have to say so
export type EnqueueHook = (task: OutgoingTask) => void | ((error?: unknown) => void);

/** Makes one hook of the `onEnqueue` option. Several are called in order, and each hears how the enqueue ended. */
export function joinHooks(option: EnqueueHook | readonly EnqueueHook[] | undefined): EnqueueHook | undefined {
  if (option === undefined) return undefined;
  if (!Array.isArray(option)) return checkFunction('onEnqueue', option as EnqueueHook);
  const hooks: EnqueueHook[] = option.map((hook, index) => checkFunction(`onEnqueue[${index}]`, hook));
  return hooks.length === 0 ? undefined : hooks.reduce(inTurn);
}

function inTurn(first: EnqueueHook, second: EnqueueHook): EnqueueHook {
  return (task) => {
    const reportFirst = first(task);
    let reportSecond: ReturnType<EnqueueHook>;
    try {
      reportSecond = second(task);
    } catch (error) {
      if (reportFirst) reportFirst(error);
      throw error;
    }
    if (!reportFirst || !reportSecond) return reportFirst || reportSecond;
    return (error) => {
      try {
        reportSecond(error);
      } finally {
        reportFirst(error);
      }
    };
  };
}
