import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkInteger, checkKeys, checkText, invalid } from '@millrace/core/internal';
import { type Context, runOf } from '../handlers/context.js';
import { isAwaited } from '../processor/outcomes.js';
import type { Run } from '../processor/run.js';
import { conclude, contextMethods, reviveError } from './bridge.js';
import type { Peer } from './peer.js';
import { Pool } from './pool.js';
import { type Ending, FACTS } from './protocol.js';
import type { Thread } from './thread.js';

/**
 * A handler that runs in a pool of worker threads, for work that would block the event loop.
 *
 * @example
 * server.handle(resize, { module: new URL('./resize.js', import.meta.url), threads: 4 });
 */
export interface ThreadHandler {
  /** A file URL, or a path from the working folder. */
  module: string | URL;
  /** The name under which the module exports the handler. Default `'default'`. */
  export?: string;
  /** The most threads at once. Default: one for each core. */
  threads?: number;
}

/** How long an aborted handler has to stop by itself, before its thread is ended. Less than the runner's own grace. */
const STOP_GRACE = 200;

/** Runs one handler's attempts in its pool. */
export class ThreadedHandler {
  readonly #pool: Pool;

  constructor(options: ThreadHandler) {
    const { module, threads = availableParallelism() } = checkKeys('the handler', options, [
      'module',
      'export',
      'threads',
    ]);
    const url = fileUrlOf(module);
    const exportName = checkText('export', options.export ?? 'default');
    const loaderBases = import.meta.url ? [url, import.meta.url] : [url];
    this.#pool = new Pool({ url, exportName, loaderBases }, checkInteger('threads', threads, 1, 1024));
  }

  /** Fails if the module cannot be loaded, so that a wrong path shows at the start and not as a stream of retries. */
  async check(): Promise<void> {
    this.#pool.release(await this.#pool.acquire());
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  readonly handle = async (_payload: unknown, ctx: Context): Promise<unknown> => {
    const run = runOf(ctx);
    const thread = await run.offTheClock(this.#pool.acquire(ctx.signal));
    try {
      ctx.signal.throwIfAborted();
      return conclude(ctx, await runInThread(thread, run, ctx));
    } catch (error) {
      throw reviveError(error);
    } finally {
      this.#pool.release(thread);
    }
  };
}

async function runInThread(thread: Thread, run: Run, ctx: Context): Promise<Ending> {
  const facts = Object.fromEntries(FACTS.map((name) => [name, ctx[name]]));
  const resultIsNeeded = isAwaited(run.record.options) || !!run.route?.definition?.resultSchema;
  let peer: Peer;
  let timer: NodeJS.Timeout | undefined;
  const stop = (): void => {
    peer.call('abort', run.abortReason?.code, run.abortReason?.message);
    timer = setTimeout(() => thread.terminate(), STOP_GRACE);
  };
  ctx.signal.addEventListener('abort', stop);
  try {
    const methods = contextMethods(ctx, (...args) => peer.call('callback', ...args));
    return await thread.converse(methods, (opened) => {
      peer = opened;
      return new Promise<unknown>((end, fail) => {
        // A handler that waits for its children never goes on, and its thread is free for another.
        run.onSuspend = () => end({ result: undefined });
        peer.call('run', facts, resultIsNeeded).then(end, fail);
      }) as Promise<Ending>;
    });
  } finally {
    clearTimeout(timer);
    ctx.signal.removeEventListener('abort', stop);
  }
}

function fileUrlOf(module: unknown): string {
  const text = module instanceof URL ? module.href : module;
  if (typeof text === 'string' && text.startsWith('file:')) return text;
  if (typeof module === 'string' && module !== '') return pathToFileURL(resolve(module)).href;
  throw invalid('module', module, 'must be a file URL or a path');
}
