// The two ends of the channel between a supervisor and one of its processes.
import { type ChildProcess, fork } from 'node:child_process';
import type { Context } from '../invocation/context.js';
import { mainFile } from '../location.js';
import type { Families, Probes } from './probes.js';
import type { Worker } from './worker.js';

/** Users' code can read it too, to do something in one process only. */
export const INDEX_VARIABLE = 'MILLRACE_PROCESS_INDEX';

type Question = { millrace: 'health' | 'metrics'; id: number; withQueues: boolean };
type ToChild = Question | { millrace: 'stop' };
type ToSupervisor =
  { millrace: 'started'; shutdownTimeout: number } | { millrace: 'answer'; id: number; value: unknown };

const ANSWER_TIME = 8000;
/** Beyond `shutdownTimeout`, for closing connections and the module's own clean-up. */
const STOP_MARGIN = 15_000;

export interface Ending {
  code: number | null;
  signal: NodeJS.Signals | null;
}

/** One worker process, as its supervisor sees it. */
export class Child {
  /** Never resolves if the process ends first. */
  readonly started: Promise<void>;
  readonly ended: Promise<Ending>;
  hasStarted = false;
  readonly #process: ChildProcess;
  readonly #waiting = new Map<number, (value: unknown) => void>();
  #questions = 0;
  #shutdownTimeout = 0;

  constructor(context: Context, index: number) {
    const child = fork(mainFile(), context.args, {
      env: { ...context.io.env, [INDEX_VARIABLE]: String(index) },
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      serialization: 'advanced',
    });
    this.#process = child;
    this.started = new Promise((resolve) => {
      child.on('message', (message: ToSupervisor | null) => {
        if (message?.millrace === 'answer') this.#waiting.get(message.id)?.(message.value);
        if (message?.millrace !== 'started') return;
        this.#shutdownTimeout = message.shutdownTimeout;
        this.hasStarted = true;
        resolve();
      });
    });
    const kill = (): unknown => child.kill('SIGKILL');
    process.setMaxListeners(process.getMaxListeners() + 1).on('exit', kill);
    this.ended = new Promise<Ending>((resolve) => {
      child.on('exit', (code, signal) => resolve({ code, signal }));
      child.on('error', () => child.pid === undefined && resolve({ code: 1, signal: null }));
    }).finally(() => {
      process.off('exit', kill).setMaxListeners(process.getMaxListeners() - 1);
      for (const answer of this.#waiting.values()) answer(undefined);
    });
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  health(): Promise<Awaited<ReturnType<Probes['health']>> | undefined> {
    return this.#ask('health', false);
  }

  metrics(withQueues: boolean): Promise<Families[] | undefined> {
    return this.#ask('metrics', withQueues);
  }

  /** A message, not a signal: a terminal has sent the child one already, and a second would end it at once. */
  async stop(): Promise<Ending> {
    this.#send({ millrace: 'stop' });
    const patience = Math.min(this.#shutdownTimeout + STOP_MARGIN, 2 ** 31 - 1);
    const timer = setTimeout(() => this.#process.kill('SIGKILL'), patience);
    // One that was still loading may not have heard.
    void this.started.then(() => this.#send({ millrace: 'stop' }));
    return this.ended.finally(() => clearTimeout(timer));
  }

  #send(message: ToChild): void {
    this.#process.send(message, () => {});
  }

  #ask<T>(millrace: Question['millrace'], withQueues: boolean): Promise<T | undefined> {
    if (!this.hasStarted || !this.#process.connected) return Promise.resolve(undefined);
    const id = this.#questions++;
    return new Promise((resolve) => {
      const answer = (value?: unknown): void => {
        clearTimeout(timer);
        this.#waiting.delete(id);
        resolve(value as T);
      };
      const timer = setTimeout(answer, ANSWER_TIME);
      this.#waiting.set(id, answer);
      this.#send({ millrace, id, withQueues });
    });
  }
}

/** Runs a worker under a supervisor. If the supervisor dies, the worker drains and ends. */
export async function runAsChild(context: Context, prepare: () => Promise<Worker>): Promise<void> {
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const send = (message: ToSupervisor): unknown => process.send?.(message, undefined, undefined, () => {});
  let worker: Worker | undefined;
  process.on('disconnect', stop).on('message', async (message: ToChild | null) => {
    if (message?.millrace === 'stop') return stop();
    if (message?.millrace !== 'health' && message?.millrace !== 'metrics') return;
    const value = await worker?.[message.millrace](message.withQueues).catch(() => undefined);
    send({ millrace: 'answer', id: message.id, value });
  });
  context.signal.addEventListener('abort', stop);
  if (context.signal.aborted || !process.connected) stop();

  worker = await prepare();
  const { shutdownTimeout } = worker;
  await worker.run(stopping.signal, () => send({ millrace: 'started', shutdownTimeout }));
}
