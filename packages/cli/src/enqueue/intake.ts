import { Client, type ConnectionOptions, EnqueueManyError, type Task } from '@millrace/client';
import { asDraft, Broker, isThenable } from '@millrace/core/internal';
import { stringifyJson } from '../input/json-value.js';
import type { Context } from '../invocation/context.js';
import { Failure } from '../invocation/exit.js';
import { formatCount } from '../terminal/format.js';
import { cleanJson } from '../terminal/text.js';
import type { Definitions } from './definitions.js';
import type { Entry } from './entries.js';

/** Checks, prints and stores entries. It connects to Redis only to store. */
export class Intake {
  readonly client: Client;
  readonly counts = { enqueued: 0, duplicates: 0 };
  readonly #context: Context;
  readonly #definitions: Definitions;
  readonly #checker: Broker;

  constructor(context: Context, connection: ConnectionOptions, definitions: Definitions) {
    this.#context = context;
    this.#definitions = definitions;
    this.client = context.own(new Client(connection));
    // The hook must see each task once, when it is really enqueued.
    this.#checker = context.own(new Broker({ ...connection, onEnqueue: undefined }));
  }

  taskOf({ type, payload, options }: Entry): Task {
    return this.#definitions(type).with(payload, Object.keys(options).length > 0 ? options : undefined);
  }

  /** Makes every check that enqueueing would make before it calls Redis. */
  check(entry: Entry): Promise<unknown> | undefined {
    const packed = this.#checker.packer.pack(asDraft(this.taskOf(entry)));
    return isThenable(packed) ? Promise.resolve(packed) : undefined;
  }

  /** As JSON Lines that can be enqueued. */
  async print(entries: readonly Entry[]): Promise<void> {
    const { terminal } = this.#context;
    const lines = entries.map((entry) => {
      const { type, payload, options } = entry;
      const { queue = 'default' } = asDraft(this.taskOf(entry)).definition.settings;
      return `${stringifyJson({ type, queue, ...options, ...(payload !== undefined && { payload }) })}\n`;
    });
    terminal.raw(cleanJson(lines.join('')));
    this.counts.enqueued += entries.length;
    await terminal.drained();
  }

  /** A failure says which lines are in, so that the user can go on without doubling any. */
  async store(entries: readonly Entry[]): Promise<void> {
    const count = (handles: readonly ({ duplicate: boolean } | undefined)[]): void => {
      for (const handle of handles) if (handle) this.counts[handle.duplicate ? 'duplicates' : 'enqueued']++;
    };
    try {
      count(await this.client.enqueueMany(entries.map((entry) => this.taskOf(entry))));
    } catch (error) {
      const { code = 'UNEXPECTED', message } = error as Failure;
      const partly = error instanceof EnqueueManyError ? error : undefined;
      const outcomes = partly?.outcomes ?? entries.map(() => 'not-stored');
      count(partly?.handles.filter((_, index) => outcomes[index] === 'stored') ?? []);
      const cause = partly ? (partly.cause as Error).message : message;
      throw new Failure(code, `${cause}\n${describeOutcomes(entries, outcomes)}`);
    }
  }
}

function describeOutcomes(entries: readonly Entry[], outcomes: readonly string[]): string {
  const first = outcomes.findIndex((outcome) => outcome !== 'stored');
  const last = outcomes.findLastIndex((outcome) => outcome !== 'not-stored');
  const [from, to] = [entries[first]?.line, entries[last]?.line];
  if (last < first) return `The rows before line ${from} were enqueued, and none from there on.`;
  const among = (outcome: string): string => formatCount(outcomes.slice(first).filter((own) => own === outcome).length);
  const between = `Of lines ${from} to ${to}, ${among('stored')} were and ${among('maybe-stored')} may have been.`;
  return `The rows before line ${from} were enqueued, and none after line ${to}. ${between}`;
}
