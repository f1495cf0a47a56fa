import { type ConnectionOptions, MillraceError } from '@millrace/core';
import type { Server } from '@millrace/server';
import { type Reporter, type Runtime, runtimeOf } from '@millrace/server/internal';
import type { Mover } from '../clock/clock.js';
import type { Time } from '../clock/time.js';
import { type RunOptions, Workbench } from '../single/workbench.js';
import { Burst, closed } from './burst.js';
import { Driver } from './driver.js';
import { type DrainOptions, Recorder, type TaskRun } from './runs.js';

/** All that makes a test queue's tasks run, one call at a time. */
export class Engine implements Mover {
  readonly #runtime: Runtime;
  readonly #connection: ConnectionOptions;
  readonly #time: Time;
  readonly #driver: Driver;
  readonly #recorder: Recorder;
  #workbench: Workbench | undefined;
  #burst: Burst | undefined;

  /** The server must be new, so that the middleware added here is the outermost. */
  constructor(server: Server, connection: ConnectionOptions, time: Time, clientIsBusy: () => boolean) {
    const runtime = runtimeOf(server);
    this.#runtime = runtime;
    this.#connection = connection;
    this.#time = time;
    this.#driver = new Driver(runtime, time.now, () => clientIsBusy() || runtime.host.session.enqueuer.busy);
    this.#recorder = new Recorder(time.now);
    this.#listenTo(runtime.host.reporter);
    server.use((ctx, next) => {
      this.#workbench?.skipEarlierAttempt(ctx);
      this.#recorder.notePayload(ctx);
      return next();
    });
  }

  drain(options: DrainOptions): Promise<TaskRun[]> {
    return this.advanceTo(this.#time.now(), options);
  }

  advanceTo(target: number, options: DrainOptions): Promise<TaskRun[]> {
    return this.#inBurst(this.#driver, options, async (burst) => {
      this.#driver.go();
      await burst.advance(this.#time, target);
      return burst.runs;
    });
  }

  skipTo(target: number): void {
    this.#checkIdle();
    this.#time.set(target);
  }

  runUntil<T>(work: Promise<T>, options: DrainOptions): Promise<T> {
    return this.#inBurst(this.#driver, options, (burst) => {
      this.#driver.go();
      return burst.until(work);
    });
  }

  async run(task: unknown, payload: unknown, options: RunOptions | undefined): Promise<unknown> {
    this.#checkIdle();
    if (!this.#workbench) {
      this.#workbench = new Workbench(this.#runtime, this.#connection, this.#time.now);
      this.#listenTo(this.#workbench.reporter);
    }
    const workbench = this.#workbench;
    return this.#inBurst(workbench.driver, {}, async (burst) => {
      this.#recorder.onRun = (run) => workbench.watch(run, burst);
      try {
        await workbench.load(task, payload, options);
        workbench.driver.go();
        await burst.drain();
        return await workbench.conclude(burst.runs);
      } finally {
        workbench.unload();
      }
    });
  }

  async close(): Promise<void> {
    await this.#workbench?.close();
  }

  #listenTo(reporter: Reporter): void {
    this.#recorder.listenTo(reporter);
    // As with an EventEmitter: an error that the test does not listen for fails it.
    reporter.on('error', ({ error }) => reporter.listeners.error.length === 1 && this.#burst?.fail(error));
  }

  async #inBurst<T>(driver: Driver, options: DrainOptions, body: (burst: Burst) => Promise<T>): Promise<T> {
    this.#checkIdle();
    const burst = new Burst(driver, options);
    this.#burst = burst;
    this.#recorder.onRun = (run) => burst.add(run);
    try {
      return await body(burst);
    } finally {
      driver.halt();
      this.#burst = this.#recorder.onRun = undefined;
    }
  }

  #checkIdle(): void {
    if (this.#driver.retired) throw closed();
    if (!this.#burst) return;
    const advice = 'Await each drain(), run() and advance() before the next, and call none of them from a handler.';
    throw new MillraceError('WRONG_STATE', `The test queue is still running tasks. ${advice}`);
  }
}
