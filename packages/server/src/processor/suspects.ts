import type { Host } from '../host.js';
import type { Run } from './run.js';
import type { Slots } from './slots.js';

/** Also in `recover.lua`. */
const SUSPECT_AFTER = 2;
const ALONE_AFTER = 3;
const HEAD_START = 1000;

/**
 * Tells a task that kills its worker from those that merely ran beside it. After two lost leases, tasks start one by
 * one, each noted in Redis first, and a crash counts only against those that had started. After three, a task runs with
 * no other, so the loss that makes it a dead letter is its own.
 */
export class Suspects {
  readonly #host: Host;
  readonly #slots: Slots;
  readonly #start: (run: Run) => void;
  #waiting: Run[] = [];
  /** The suspect that has the stage: until it ends or, if it need not be alone, has had its head start. */
  #current: Run | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(host: Host, slots: Slots, start: (run: Run) => void) {
    this.#host = host;
    this.#slots = slots;
    this.#start = start;
  }

  /** No new task may be leased. */
  get needSolitude(): boolean {
    const next = this.#current ?? this.#waiting[0];
    return next !== undefined && next.record.lostLeases >= ALONE_AFTER;
  }

  /** True if the run will be started from here. */
  detain(run: Run): boolean {
    if (run.record.lostLeases < SUSPECT_AFTER && !this.needSolitude) return false;
    this.#waiting.push(run);
    // The rest of its batch is admitted first.
    queueMicrotask(() => this.#advance());
    return true;
  }

  noteEnd(run: Run): void {
    if (this.#current === undefined && this.#waiting.length === 0) return;
    this.#waiting = this.#waiting.filter((other) => other !== run);
    if (this.#current === run) this.#clearStage();
    else this.#advance();
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #clearStage(): void {
    clearTimeout(this.#timer);
    this.#current = undefined;
    queueMicrotask(() => this.#advance());
  }

  #advance(): void {
    const othersRunning = this.#slots.running > this.#waiting.length;
    if (this.#current || this.#waiting.length === 0 || (this.needSolitude && othersRunning)) return;
    this.#current = this.#waiting.shift() as Run;
    void this.#try(this.#current);
  }

  async #try(run: Run): Promise<void> {
    if (run.record.lostLeases >= SUSPECT_AFTER) {
      // Without the note a crash is not counted, which errs on the side of the task.
      await this.#host.broker.leases.note(run.queue, run.token, run.id, [['started', '']]).catch(() => {});
    }
    if (this.#current !== run) return;
    if (run.record.lostLeases < SUSPECT_AFTER) this.#clearStage();
    else if (run.record.lostLeases < ALONE_AFTER) this.#timer = setTimeout(() => this.#clearStage(), HEAD_START);
    this.#start(run);
  }
}
