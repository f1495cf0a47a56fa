import type { Runtime } from '@millrace/server/internal';
import { Timers } from '../clock/timers.js';

/** Runs a real server in bursts. Between them it is connected and listed, but leases nothing and no loop has a pass. */
export class Driver {
  readonly timers: Timers;
  readonly #runtime: Runtime;
  readonly #othersAreBusy: () => boolean;
  #onPumped: (() => void) | undefined;
  #pumps = 0;
  #retired = false;

  /** The server must not have been started. */
  constructor(runtime: Runtime, now: () => number, othersAreBusy: () => boolean) {
    this.timers = new Timers(now);
    this.#runtime = runtime;
    this.#othersAreBusy = othersAreBusy;
    runtime.host.loops.pace = this.timers;
    runtime.processor.stopLeasing();
    runtime.processor.onPumped = () => {
      this.#pumps++;
      this.#onPumped?.();
    };
    runtime.host.reporter.on('stopping', () => this.retire());
  }

  /** Whether the server is stopping, or has stopped. */
  get retired(): boolean {
    return this.#retired;
  }

  go(): void {
    this.timers.open();
    this.#runtime.processor.resumeLeasing();
  }

  /** Tasks that are running go on, and so do the loops that they may be waiting for. */
  stopLeasing(): void {
    this.#runtime.processor.stopLeasing();
  }

  halt(): void {
    this.stopLeasing();
    this.timers.shut();
  }

  /** Ends any wait, so that a test that hangs can still close its queue. */
  retire(): void {
    this.#retired = true;
    this.#onPumped?.();
  }

  /** Gives every loop a pass, as its poll would have. */
  async poll(): Promise<void> {
    for (const loop of this.#runtime.host.loops.all()) loop.wake();
    await this.settle();
  }

  /**
   * Resolves when nothing more can happen until the clock moves. An idle server may still have a message on its way,
   * so it counts as settled only if it has done nothing between being idle and having heard all that Redis has sent.
   */
  async settle(): Promise<void> {
    const { processor, roster, undertaker, host } = this.#runtime;
    while (!this.#retired) {
      this.timers.fireDue();
      const passes = host.loops.all().flatMap(({ pass }) => pass ?? []);
      if (passes.length > 0) await Promise.all(passes);
      else if (processor.busy) await this.#nextPump();
      else {
        const before = this.#pumps + this.timers.fired;
        await undertaker.idle();
        const enqueueing = this.#othersAreBusy();
        await roster.caughtUp().catch((error: unknown) => this.#retired || Promise.reject(error));
        this.timers.fireDue();
        if (!enqueueing && !processor.busy && this.#pumps + this.timers.fired === before) return;
      }
    }
  }

  #nextPump(): Promise<void> {
    return new Promise((resolve) => {
      this.#onPumped = resolve;
    });
  }
}
