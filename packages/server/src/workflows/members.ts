import type { StepOutcome, WorkflowRef } from '@millrace/client';
import { readerOf, resultOf, submit, unwrap } from '@millrace/client/internal';
import { MillraceError } from '@millrace/core';
import {
  type Broker,
  checkFunction,
  checkKeys,
  checkText,
  invalid,
  type StoredSpawn,
  show,
  WorkflowStorage,
  type WorkflowSummary,
} from '@millrace/core/internal';
import { NonRetryableError } from '../handlers/errors.js';
import type { Run } from '../processor/run.js';
import { memoRefused, withoutRetries } from './failures.js';
import { readInputs, readSelector } from './inputs.js';
import type { SpawnOptions } from './types.js';

/** The workflow members of one attempt's context. It is made when the handler first uses one. */
export class WorkflowMembers {
  readonly #broker: Broker;
  readonly #task: Run;
  readonly #storage: WorkflowStorage;
  /** The memos that this attempt has used, or is at work on. */
  readonly #claimed = new Set<string>();

  constructor(broker: Broker, task: Run) {
    this.#broker = broker;
    this.#task = task;
    this.#storage = new WorkflowStorage(broker.connection);
  }

  outcomes(of: unknown): Promise<StepOutcome[]> {
    return withoutRetries(() => readInputs(this.#broker, this.#task, of));
  }

  results(of: unknown): Promise<unknown[]> {
    return withoutRetries(async () => (await readInputs(this.#broker, this.#task, of)).map(unwrap));
  }

  async result(of: unknown): Promise<unknown> {
    const results = await this.results(of);
    if (results.length === 1) return results[0];
    const which = of === undefined ? 'come right before this one' : `before this one match ${show(readSelector(of))}`;
    throw new NonRetryableError(`ctx.result() needs one task, but ${results.length} ${which}. Use ctx.results().`);
  }

  async step(name: string, run: () => unknown): Promise<unknown> {
    checkFunction("The step's function", run);
    const { token, record } = this.#task;
    const { type } = record.options;
    return this.#once(
      `step:${checkText("The step's name", name)}`,
      (stored) => this.#broker.serializer.read(stored, type, 'step'),
      async (field) => {
        const value = await run();
        const bytes = await this.#broker.serializer.write(value, type, 'step');
        this.#task.hasDetails = true;
        const verdict = await this.#storage.remember(this.#task, token, field, bytes);
        if (verdict !== 'done' && verdict !== 'duplicate') throw memoRefused(verdict);
        return value;
      },
    );
  }

  async spawn(name: string, work: unknown, options: SpawnOptions = {}): Promise<WorkflowRef> {
    checkKeys('the spawn options', options, ['onFailure']);
    const { queue, id, token } = this.#task;
    const recalled = (stored: unknown): WorkflowRef => ({ queue, id: (JSON.parse(`${stored}`) as StoredSpawn).run });
    return this.#once(`spawn:${checkText("The children's name", name)}`, recalled, async (field) => {
      this.#task.hasDetails = true;
      const { refusal, ...children } = await submit(
        this.#broker,
        work,
        { ...options, name },
        { queue, id, token, field },
      );
      if (refusal === 'duplicate') return recalled((await this.#storage.recall(this.#task, [field]))[0]);
      if (refusal) throw memoRefused(refusal);
      return children;
    });
  }

  waitFor(children: WorkflowRef): Promise<unknown> {
    return withoutRetries(async () => resultOf(this.#broker, await this.#finished(children)));
  }

  waitForOutcomes(children: WorkflowRef): Promise<StepOutcome[]> {
    return withoutRetries(async () => {
      const { run, last, info } = await this.#finished(children);
      const reader = readerOf(this.#broker, info.queue, run);
      return reader.outcomes(await reader.expand([last], true));
    });
  }

  /** Gives what an earlier attempt stored under `field`, or else has it made. */
  async #once<T>(field: string, read: (stored: Buffer) => T, make: (field: string) => Promise<T>): Promise<T> {
    if (this.#claimed.has(field)) {
      const [method, name] = field.split(/:(.*)/s);
      const advice = 'In a loop, put the index or an id in the name.';
      throw new NonRetryableError(`ctx.${method}() was called twice with the name ${show(name)}. ${advice}`);
    }
    this.#claimed.add(field);
    try {
      const [stored] = this.#task.record.hasDetails ? await this.#storage.recall(this.#task, [field]) : [];
      return await (stored ? read(stored) : make(field));
    } catch (error) {
      this.#claimed.delete(field);
      throw error;
    }
  }

  /** Never settles if the children are still running: a rejection would land in the handler's own `catch`. */
  async #finished(children: WorkflowRef): Promise<WorkflowSummary> {
    const { queue, id, token } = this.#task;
    const rule = 'must be what ctx.spawn() of this task gave';
    if (children?.queue !== queue || typeof children.id !== 'string') throw invalid('children', children, rule);
    const summary = await this.#storage.read(children);
    if (!summary) throw new MillraceError('NOT_FOUND', 'The workflow of the children has been deleted.');
    if (summary.info.parent?.id !== id) throw invalid('children', children, rule);
    if (summary.info.state !== 'running') return summary;
    if (!(await this.#broker.leases.note(queue, token, id, [['awaiting', summary.run]]))) throw memoRefused('refused');
    this.#task.suspend();
    return new Promise(() => {});
  }
}
