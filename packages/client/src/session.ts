import {
  asDefinition,
  Broker,
  type ConnectionOptions,
  type Definition,
  Draft,
  type TaskOptions,
} from '@millrace/core/internal';
import { Enqueuer } from './enqueue/enqueuer.js';
import { Waiters } from './results/waiters.js';

const MAX_NAMED_TYPES = 1000;

/** One process's way to Redis. A client, an inspector and a server each have one. */
export class Session {
  readonly broker: Broker;
  readonly enqueuer: Enqueuer;
  readonly waiters: Waiters;
  /** Tasks that are enqueued by name share a definition too, and with it their encoded options. */
  readonly #namedTypes = new Map<string, Definition>();
  #closing: Promise<void> | undefined;

  /** The names of the options must have been checked. */
  constructor(options: ConnectionOptions) {
    this.broker = new Broker(options);
    this.enqueuer = new Enqueuer(this);
    this.waiters = new Waiters(this.broker);
  }

  /** Reads the arguments of `enqueue`: a definition or a type's name with a payload, or a whole task. */
  draft(task: unknown, payload: unknown, options: TaskOptions | undefined): Draft {
    if (task instanceof Draft) {
      const overrides = payload as TaskOptions | undefined;
      return overrides === undefined
        ? task
        : new Draft(task.definition, task.payload, { ...task.options, ...overrides });
    }
    if (typeof task !== 'string') return new Draft(asDefinition(task), payload, options);
    if (!this.#namedTypes.has(task)) {
      if (this.#namedTypes.size === MAX_NAMED_TYPES) this.#namedTypes.clear();
      this.#namedTypes.set(task, asDefinition(task));
    }
    return new Draft(this.#namedTypes.get(task) as Definition, payload, options);
  }

  /** Lets the enqueues that have begun end, then closes every connection. */
  close(): Promise<void> {
    this.#closing ??= this.enqueuer.close().then(() => {
      this.waiters.close();
      return this.broker.close();
    });
    return this.#closing;
  }
}
