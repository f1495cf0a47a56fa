import { format } from 'node:util';
import type { TaskHandle, TaskRef, WaitOptions } from '@millrace/client';
import type { Context } from '../../handlers/context.js';
import type { TaskLog } from '../../handlers/journal.js';
import type { Peer } from '../peer.js';
import type { Ending, Facts } from '../protocol.js';
import { isDraft, type Lend, packWork } from './pack.js';

/** Unwinds the handler. The server then makes the same call on the real context. */
export class Interruption extends Error {
  readonly code = 'SNOOZED';
  readonly ending: Ending;

  constructor(ending: Ending) {
    super('The task will run again later. This is no failure: let it pass out of the handler.');
    this.ending = ending;
  }
}

export interface Remote {
  readonly context: Context;
  /** Resolves when every enqueue so far has left the thread, also those that the handler did not wait for. */
  sent(): Promise<unknown>;
}

/** A context whose methods call the real one in the server's thread. */
export function remoteContext(facts: Facts, signal: AbortSignal, peer: Peer, lend: Lend): Remote {
  let lastSent: Promise<unknown> = Promise.resolve();
  /** Schemas may be async, and tasks must still leave in the order of the calls. */
  const sendInTurn = async (work: unknown, send: (packed: unknown) => Promise<unknown>): Promise<unknown> => {
    const packing = packWork(work, lend);
    const sending = Promise.allSettled([lastSent, packing]).then(async () => ({ reply: send(await packing) }));
    lastSent = sending.catch(() => {});
    return (await sending).reply;
  };
  const reader = (method: string) => async (of?: string | { type: string }) =>
    peer.call('context', method, typeof of === 'object' ? { type: of.type } : of);
  const interrupt =
    (interruption: 'snooze' | 'holdBack') =>
    (...args: unknown[]): never => {
      throw new Interruption({ interruption, args });
    };

  const methods: Record<Exclude<keyof Context, keyof Facts | 'signal' | 'log'>, (...args: never[]) => unknown> = {
    progress: (value: unknown) => peer.call('context', 'progress', value).catch(() => {}),
    async enqueue(task: { with?(...args: unknown[]): unknown }, ...rest: unknown[]) {
      const [work, args] = !isDraft(task) && task?.with ? [task.with(...rest), []] : [task, rest];
      const stored = await sendInTurn(work, (packed) => peer.call('enqueue', packed, ...args));
      return new RemoteHandle(peer, stored as TaskRef & { duplicate: boolean });
    },
    snooze: interrupt('snooze'),
    holdBack: interrupt('holdBack'),
    results: reader('results'),
    result: reader('result'),
    outcomes: reader('outcomes'),
    step: async (name: string, run: () => unknown) => peer.call('step', name, lend(run)),
    spawn: (name: string, work: unknown, options: unknown) =>
      sendInTurn(work, (packed) => peer.call('spawn', name, packed, options)),
    waitFor: async (children: unknown) => peer.call('context', 'waitFor', children),
    waitForOutcomes: async (children: unknown) => peer.call('context', 'waitForOutcomes', children),
  };
  return { context: { ...facts, ...methods, signal, log: remoteLog(peer) } as Context, sent: () => lastSent };
}

function remoteLog(peer: Peer): TaskLog {
  const method =
    (level: string | undefined) =>
    (...args: unknown[]): void => {
      try {
        peer.call('log', level, args).catch(() => {});
      } catch {
        // A line is worth more than its structure.
        peer.call('log', level, [format(...args)]).catch(() => {});
      }
    };
  const levels = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'].map((level) => [level, method(level)]);
  return Object.assign(method(undefined), Object.fromEntries(levels));
}

/** Its own fields are plain data, so it can be given as `dependsOn` or returned. */
class RemoteHandle implements TaskHandle {
  readonly id: string;
  readonly queue: string;
  readonly duplicate: boolean;
  readonly #call: <T>(method: string, argument?: unknown) => Promise<T>;

  constructor(peer: Peer, { id, queue, duplicate }: TaskRef & { duplicate: boolean }) {
    this.id = id;
    this.queue = queue;
    this.duplicate = duplicate;
    this.#call = async <T>(method: string, argument?: unknown) =>
      (await peer.call('handle', { id, queue }, method, argument)) as T;
  }

  info(): ReturnType<TaskHandle['info']> {
    return this.#call('info');
  }

  cancel(reason?: string): Promise<boolean> {
    return this.#call('cancel', reason);
  }

  result({ signal, ...options }: WaitOptions = {}): Promise<unknown> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      this.#call('result', options)
        .then(resolve, reject)
        .finally(() => signal?.removeEventListener('abort', abort));
    });
  }
}
