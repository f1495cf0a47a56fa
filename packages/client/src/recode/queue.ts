import { MillraceError } from '@millrace/core';
import {
  type Connection,
  inDetail,
  inNode,
  inRecord,
  type Locator,
  RecodeStorage,
  type ScanStep,
  type Slot,
  SYSTEM,
} from '@millrace/core/internal';
import type { Owner, Tally, Verdict } from './tally.js';

const BATCH = 250;
/** A value that changes under us this often is being written by a live process, which has its own idea of the key. */
const MAX_TRIES = 5;

interface Target extends Slot {
  locate: Locator;
  owner: Owner;
  tries?: number;
}

/** Recodes everything in one queue's keys, or in the system's. Tasks may run meanwhile. */
export class QueueRecoder {
  readonly #storage: RecodeStorage;
  readonly #queue: string;
  readonly #tally: Tally;

  constructor(connection: Connection, queue: string, tally: Tally) {
    this.#storage = new RecodeStorage(connection, queue);
    this.#queue = queue;
    this.#tally = tally;
  }

  async run(): Promise<void> {
    let step: ScanStep | undefined;
    do {
      step = await this.#storage.scan(step?.cursor ?? undefined);
      this.#tally.countInTransit(step.inTransit);
      for (const { key, size } of step.workflows) await this.#workflow(key, size);
      for (let i = 0; i < step.records.length; i += BATCH) await this.#records(step.records.slice(i, i + BATCH));
      this.#tally.endBatch();
    } while (step.cursor !== null);
  }

  async #records(keys: readonly string[]): Promise<void> {
    const targets = keys.map((key): Target => {
      return { key, field: '', locate: inRecord, owner: this.#owner(key.slice(key.indexOf(':') + 1)) };
    });
    const tasks = [...(await this.#rewrite(targets))].filter(([{ key }]) => key.startsWith('task:'));
    const fields = await this.#storage.fields(tasks.map(([{ owner }]) => `details:${owner.id}`));
    const details = tasks.flatMap(([{ owner }, { type }], index) =>
      (fields[index] ?? []).flatMap((field): Target[] => {
        const locate = inDetail(field, type);
        return locate ? [{ key: `details:${owner.id}`, field, locate, owner }] : [];
      }),
    );
    await this.#rewrite(details);
  }

  async #workflow(key: string, size: number): Promise<void> {
    const owner = this.#owner(key.split(':')[1] as string);
    for (let first = 0; first < size; ) {
      const numbers = Array.from({ length: Math.min(BATCH, size - first) }, (_, index) => String(first + index));
      const lines = await this.#storage.read(numbers.map((field) => ({ key, field })));
      const places = lines.flatMap((line, index) => inNode(numbers[index] as string, line));
      await this.#rewrite(places.map(([field, locate]) => ({ key, field, locate, owner })));
      first += lines.length;
    }
  }

  /** Compare and set, a bounded batch at a time. Gives the verdict on each target that held a value. */
  async #rewrite(targets: readonly Target[]): Promise<Map<Target, Verdict>> {
    const verdicts = new Map<Target, Verdict>();
    const left = [...targets];
    while (left.length > 0) {
      const values = await this.#storage.read(left.slice(0, BATCH));
      const examined = await Promise.all(
        left.splice(0, values.length).map(async (target, index) => {
          const old = values[index] as Buffer;
          return { target, old, verdict: await this.#tally.examine(old, target.locate, target.owner) };
        }),
      );
      const swaps = examined.flatMap(({ target, old, verdict }) =>
        verdict?.renewed ? [{ ...target, old, replacement: verdict.renewed.stored }] : [],
      );
      const outcomes = await this.#storage.swap(swaps);
      for (const { target, verdict } of examined) {
        if (!verdict) continue;
        const swapped = verdict.renewed !== undefined && outcomes.shift() === true;
        if (verdict.renewed && !swapped && this.#mayRetry(target)) {
          left.push(target);
        } else {
          this.#tally.count(verdict, swapped);
          verdicts.set(target, verdict);
        }
      }
    }
    return verdicts;
  }

  #mayRetry(target: Target): boolean {
    target.tries = (target.tries ?? 0) + 1;
    if (target.tries < MAX_TRIES) return true;
    const message = 'The value kept changing. Check that every process has the new key first, then run this again.';
    this.#tally.fail(target.owner, new MillraceError('WRONG_STATE', message));
    return false;
  }

  #owner(id: string): Owner {
    return this.#queue === SYSTEM ? { id } : { queue: this.#queue, id };
  }
}
