import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Draft, Parcel, Verdict } from '@millrace/core/internal';
import { Handle, type TaskHandle } from '../results/handle.js';
import type { Session } from '../session.js';
import { Batcher, weigh } from './batcher.js';
import { refusal } from './errors.js';
import { mergeWith } from './merge.js';

/** Tells the `onEnqueue` hook how an enqueue ended. By then the task's fate is sealed, so the hook cannot fail it. */
export function report(parcel: Parcel, error?: unknown): void {
  try {
    parcel.report?.(error);
  } catch (thrown) {
    process.emitWarning(`The function that onEnqueue returned has thrown: ${thrown}`, 'MillraceWarning');
  }
}

/** Stores parcels, and carries on with those that Redis did not simply take. */
export class Sender {
  readonly batcher: Batcher;
  readonly #session: Session;
  readonly #closing: AbortSignal;
  /** Merges of one unique task take turns in this process, or each would keep undoing the others' work. */
  readonly #merges = new Map<string, Promise<unknown>>();

  constructor(session: Session, closing: AbortSignal) {
    this.batcher = new Batcher(session.broker);
    this.#session = session;
    this.#closing = closing;
    setMaxListeners(0, closing);
  }

  handleOf({ queue, id, label }: Parcel): TaskHandle {
    return new Handle(this.#session, queue, id, false, label.options.retention !== undefined);
  }

  /** Ends in a handle or an error. `since` is when the task first met a full queue. */
  async follow(draft: Draft, parcel: Parcel, first: Verdict, since: number = performance.now()): Promise<TaskHandle> {
    let verdict: Verdict | undefined = first;
    while (verdict) {
      if (verdict.reason === 'duplicate')
        return new Handle(this.#session, parcel.queue, verdict.id as string, true, true);
      if (verdict.reason === 'merge') verdict = await this.#merge(draft, parcel, verdict.id);
      else if (verdict.reason === 'full' && (await this.awaitRoom(parcel, since))) verdict = await this.#store(parcel);
      else throw refusal(verdict.reason, parcel);
    }
    return this.handleOf(parcel);
  }

  /** Pauses before another try at a full queue. False if the task has waited as long as it may. */
  async awaitRoom(parcel: Parcel, since: number): Promise<boolean> {
    const waited = performance.now() - since;
    const left = (parcel.label.settings.waitIfFull ?? 0) - waited;
    if (left <= 0) return false;
    const pause = Math.min(left, 10 + waited / 4, 250);
    return sleep(pause, true, { signal: this.#closing }).catch(() => false);
  }

  async #store(parcel: Parcel): Promise<Verdict | undefined> {
    return (await this.batcher.store([parcel], weigh(parcel)))[0];
  }

  async #merge(draft: Draft, parcel: Parcel, survivor: string | undefined): Promise<Verdict | undefined> {
    const lock = `${parcel.queue}\t${parcel.label.options.unique}`;
    const turn = Promise.allSettled([this.#merges.get(lock)]).then(async () => {
      return this.#store(await mergeWith(this.#session.broker, draft, parcel, survivor));
    });
    this.#merges.set(lock, turn);
    try {
      return await turn;
    } finally {
      if (this.#merges.get(lock) === turn) this.#merges.delete(lock);
    }
  }
}
