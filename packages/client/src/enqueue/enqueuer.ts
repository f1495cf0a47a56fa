import type { Task, TaskOptions } from '@millrace/core';
import { type Draft, isThenable, type MaybeAsync, type Parcel } from '@millrace/core/internal';
import type { TaskHandle } from '../results/handle.js';
import type { Session } from '../session.js';
import { checkDependencies, linkDependencies } from '../workflows/dependencies.js';
import { weigh } from './batcher.js';
import { enqueueInBulk } from './bulk.js';
import { closed, explainFailure } from './errors.js';
import { report, Sender } from './sender.js';

/** Takes tasks from their checks to their handles. */
export class Enqueuer {
  readonly #session: Session;
  readonly #sender: Sender;
  readonly #closing = new AbortController();
  #closed = false;
  #unfinished = 0;
  #onIdle: (() => void) | undefined;
  /** The last ordered task that is still being checked or encoded. */
  #lastOrdered: Promise<unknown> | undefined;

  constructor(session: Session) {
    this.#session = session;
    this.#sender = new Sender(session, this.#closing.signal);
  }

  /** Whether an enqueue has begun and not yet ended. */
  get busy(): boolean {
    return this.#unfinished > 0;
  }

  /** Takes the arguments of `client.enqueue`. */
  async enqueue(task: unknown, payload: unknown, options: TaskOptions | undefined): Promise<TaskHandle> {
    if (this.#closed) throw closed();
    let parcel: Parcel | undefined;
    this.#unfinished++;
    try {
      const draft = this.#session.draft(task, payload, options);
      const packed = this.#inTurn(draft, this.#session.broker.packer.pack(draft));
      parcel = isThenable(packed) ? await packed : packed;
      if (parcel.label.settings.dependsOn) await checkDependencies(this.#session.broker, parcel);
      const [verdict] = await this.#sender.batcher.store([parcel], weigh(parcel));
      const handle = verdict ? await this.#sender.follow(draft, parcel, verdict) : this.#sender.handleOf(parcel);
      if (parcel.label.settings.dependsOn) await linkDependencies(this.#session.broker, parcel);
      report(parcel);
      return handle;
    } catch (thrown) {
      const error = explainFailure(thrown);
      if (parcel) report(parcel, error);
      throw error;
    } finally {
      if (--this.#unfinished === 0) this.#onIdle?.();
    }
  }

  async enqueueMany(tasks: Iterable<Task>): Promise<TaskHandle[]> {
    if (this.#closed) throw closed();
    this.#unfinished++;
    try {
      return await enqueueInBulk(this.#session.broker, this.#sender, tasks);
    } finally {
      if (--this.#unfinished === 0) this.#onIdle?.();
    }
  }

  /** Refuses new tasks, gives up those that wait for room, and resolves when the rest have ended. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#closing.abort();
    if (this.#unfinished === 0) return;
    await new Promise<void>((resolve) => {
      this.#onIdle = resolve;
    });
  }

  /** An async schema or codec must not let an ordered task overtake one that was enqueued before it. */
  #inTurn(draft: Draft, packed: MaybeAsync<Parcel>): MaybeAsync<Parcel> {
    if (!this.#lastOrdered && !isThenable(packed)) return packed;
    if (!(draft.options?.ordered ?? draft.definition.settings.ordered)) return packed;
    const turn = Promise.allSettled([this.#lastOrdered, packed]).then(() => packed);
    const forget = (): void => {
      if (this.#lastOrdered === last) this.#lastOrdered = undefined;
    };
    // Two steps behind `turn`, so that its caller has queued the task before the next one can.
    const last: Promise<void> = Promise.allSettled([turn]).then(forget);
    this.#lastOrdered = last;
    return turn;
  }
}
