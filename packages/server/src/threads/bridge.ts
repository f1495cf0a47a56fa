import type { TaskHandle, TaskRef } from '@millrace/client';
import type { Task, TaskOptions } from '@millrace/core';
import { Definition, type Draft } from '@millrace/core/internal';
import type { Context } from '../handlers/context.js';
import { NonRetryableError, RetryLaterError } from '../handlers/errors.js';
import type { TaskLog } from '../handlers/journal.js';
import type { SpawnOptions } from '../workflows/types.js';
import type { Methods } from './peer.js';
import { type Ending, mapTasks, type PackedTask } from './protocol.js';

type CallBack = (number: number, ...args: unknown[]) => Promise<unknown>;

/** What a thread may ask of its task's real context. */
export function contextMethods(ctx: Context, callBack: CallBack): Methods {
  const handles = new Map<string, TaskHandle>();
  const unpack = (work: unknown): unknown =>
    mapTasks<PackedTask>(
      work,
      (value) => (value as PackedTask).kind === 'task',
      (task) => unpackTask(task, callBack),
    );
  return {
    context: (method: 'progress', argument: unknown) => ctx[method](argument),
    log: (level: keyof TaskLog | undefined, args: [string]) => (level ? ctx.log[level] : ctx.log)(...args),
    step: (name: string, callback: number) => ctx.step(name, () => callBack(callback)),
    spawn: (name: string, work: unknown, options?: SpawnOptions) => ctx.spawn(name, unpack(work) as Task, options),
    async enqueue(task: unknown, ...rest: []) {
      const handle = await ctx.enqueue(unpack(task) as Task, ...rest);
      handles.set(`${handle.queue}\t${handle.id}`, handle);
      return { ...handle };
    },
    handle: ({ queue, id }: TaskRef, method: 'cancel', argument: never) =>
      handles.get(`${queue}\t${id}`)?.[method](argument),
  };
}

/** Returns or throws what the handler would have, had it run in this thread. */
export function conclude(ctx: Context, ending: Ending): unknown {
  if ('result' in ending) return ending.result;
  if ('stranded' in ending) throw new NonRetryableError(`The result cannot leave its thread: ${ending.stranded}`);
  return ctx[ending.interruption](...(ending.args as [number]));
}

/** An error loses its class on the way, and for two of them the class decides the task's fate. */
export function reviveError(thrown: unknown): unknown {
  if (!(thrown instanceof Error)) return thrown;
  const { code, message, name, stack, cause, delay } = thrown as RetryLaterError;
  if (code === 'NON_RETRYABLE') return Object.assign(new NonRetryableError(message, { cause }), { name, stack });
  if (code === 'RETRY_LATER') return Object.assign(new RetryLaterError(message, { delay, cause }), { name, stack });
  return thrown;
}

function unpackTask({ type, payload, options, settings, issues, merge }: PackedTask, callBack: CallBack): Draft {
  // The thread's findings take the usual way, and so end in the usual error.
  const schema = issues && { '~standard': { version: 1 as const, vendor: 'millrace', validate: () => ({ issues }) } };
  const definition = new Definition(type, { schema });
  Object.assign(definition.settings, settings);
  if (settings.unique && merge !== undefined) {
    settings.unique.onConflict = (waiting, incoming) => callBack(merge, waiting, incoming);
  }
  return definition.with(payload, options as TaskOptions | undefined);
}
