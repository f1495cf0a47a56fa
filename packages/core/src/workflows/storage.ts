import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import type { TaskRef, TaskState } from '../tasks/options.js';
import { frameParcels, MAX_BATCH_BYTES, type Parcel, parcelBytes } from '../tasks/parcel.js';
import { cancelReason } from '../tasks/storage.js';
import { type FailurePolicy, WORKFLOW_STATES, type WorkflowRef, type WorkflowState } from './info.js';
import * as lua from './lua.generated.js';
import { decodeNode, encodeNode, type NewNode, type StoredNode } from './nodes.js';
import { decodeSummary, type SummaryReply, type WorkflowSummary } from './summary.js';

const STAGE = script(lua.stage, { once: true });
const COMMIT = script(lua.commit, { once: true, durable: true });
const CANCEL = script(lua.cancel, { once: true, durable: true });
const REMEMBER = script(lua.remember, { once: true, durable: true });
const RECALL = script(lua.recall);
const READ = script(lua.read);
const READ_NODES = script(lua.readNodes);
const LIST = script(lua.list);
const LOCATE = script(lua.locate);

const NODES_PER_CALL = 1000;
const TASKS_PER_CALL = 250;
/** How many of its own timeouts a producer may be silent in the middle of a submit. */
const STAGING_PATIENCE = 12;

export interface WorkflowHeader {
  /** Only if the producer chose it. */
  id?: string | undefined;
  name?: string | undefined;
  onFailure: FailurePolicy;
  retention: number;
  failedRetention: number;
  last: number;
}

/** Steps come first in `nodes`, in the order of `parcels`. */
export interface NewWorkflow {
  queue: string;
  run: string;
  header: WorkflowHeader;
  nodes: readonly NewNode[];
  parcels: readonly Parcel[];
  /** For children: the running task that spawns them, and what it is to remember of that. */
  parent?: { token: string; id: string; field: string; memo: string } | undefined;
}

/** Why a running task could not remember something: it has lost its lease, did so before, or has too many memos. */
export type MemoRefusal = 'refused' | 'duplicate' | 'full';

/** With 'more', the rest of the work is in the outbox of the workflow's home. */
type Progress = 'done' | 'more';

/** What `Waiters` is asked about to hear of a workflow's end; see `names.lua`. */
export function waitingRef(queue: string, run: string): TaskRef {
  return { queue, id: `\x01${run}` };
}

export class WorkflowStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Stores all but the last batch, which changes nothing that anyone sees. Returns the first node of the last. */
  async stage(workflow: NewWorkflow): Promise<number> {
    const patience = this.#connection.settings.timeout * STAGING_PATIENCE;
    for (let first = 0; ; ) {
      const end = endOfBatch(workflow, first);
      if (end === workflow.nodes.length) return first;
      await this.#connection.call(STAGE, workflow.queue, [...encodeBatch(workflow, first, end), patience]);
      first = end;
    }
  }

  /** Stores the nodes from `first` on and starts the workflow. */
  commit(workflow: NewWorkflow, first: number): Promise<Progress | MemoRefusal | 'expired'> {
    const { queue, header, nodes, parcels, parent } = workflow;
    const fields = { ...header, total: parcels.length, size: nodes.length, parent: parent?.id, owned: parent && 1 };
    const asText = JSON.stringify(fields, (_, value) => (typeof value === 'number' ? `${value}` : value));
    const args = [...encodeBatch(workflow, first, nodes.length), asText, parent ? JSON.stringify(parent) : ''];
    return word(this.#connection.call(COMMIT, queue, args));
  }

  async read({ queue, id }: WorkflowRef): Promise<WorkflowSummary | null> {
    const reply = await this.#connection.call<SummaryReply | null>(READ, queue, [id]);
    return reply && decodeSummary(queue, reply);
  }

  /** The newest first, from before the run `before` if that is not empty. */
  async list(
    queue: string,
    state: WorkflowState | undefined,
    before: string,
    limit: number,
  ): Promise<WorkflowSummary[]> {
    const args = [JSON.stringify(state ? [state] : WORKFLOW_STATES), before, limit];
    return (await this.#connection.call<SummaryReply[]>(LIST, queue, args)).map((reply) => decodeSummary(queue, reply));
  }

  /** Null if the workflow is gone. */
  async readNodes(queue: string, run: string, numbers: number[], withDetails: boolean): Promise<StoredNode[] | null> {
    const nodes: StoredNode[] = [];
    while (nodes.length < numbers.length) {
      const wanted = numbers.slice(nodes.length, nodes.length + NODES_PER_CALL);
      const args = [run, wanted.join(), withDetails ? 1 : 0];
      const reply = await this.#connection.call<[Buffer, (Buffer | null)[]] | null>(READ_NODES, queue, args);
      if (!reply) return null;
      const [lines, details] = [reply[0].toString().split('\n'), reply[1]];
      for (const [i, line] of lines.entries()) nodes.push(decodeNode(wanted[i] as number, line, details[i]));
    }
    return nodes;
  }

  cancel({ queue, id }: WorkflowRef, reason: string | undefined): Promise<Progress | 'finished' | 'missing'> {
    return word(this.#connection.call(CANCEL, queue, [id, cancelReason(reason), 0]));
  }

  delete({ queue, id }: WorkflowRef): Promise<Progress | 'missing'> {
    return word(this.#connection.call(CANCEL, queue, [id, 'The workflow was deleted.', 1]));
  }

  /** Deletes the workflows whose home is this queue. Their steps are cancelled once its outbox has been drained. */
  async deleteAll(queue: string): Promise<void> {
    for await (const { run } of this.all(queue)) await this.delete({ queue, id: run });
  }

  async *all(queue: string): AsyncGenerator<WorkflowSummary> {
    for (let page = await this.list(queue, undefined, '', 100); page.length > 0; ) {
      yield* page;
      page = await this.list(queue, undefined, (page.at(-1) as WorkflowSummary).run, 100);
    }
  }

  /** The state and retention of each task, in order; undefined for one that is not stored. */
  async locate(tasks: readonly TaskRef[]): Promise<({ state: TaskState; retention: number } | undefined)[]> {
    const places: ({ state: TaskState; retention: number } | undefined)[] = tasks.map(() => undefined);
    const byQueue = new Map<string, number[]>();
    tasks.forEach(({ queue }, index) => {
      if (!byQueue.get(queue)?.push(index)) byQueue.set(queue, [index]);
    });
    const ask = async ([queue, indexes]: [string, number[]]): Promise<void> => {
      while (indexes.length > 0) {
        const batch = indexes.splice(0, TASKS_PER_CALL);
        const ids = JSON.stringify(batch.map((index) => tasks[index]?.id));
        const reply = await this.#connection.call<[Buffer, number][]>(LOCATE, queue, [ids]);
        reply.forEach(([state, retention], i) => {
          if (state.length > 0) places[batch[i] as number] = { state: `${state}` as TaskState, retention };
        });
      }
    };
    await Promise.all([...byQueue].map(ask));
    return places;
  }

  /** Keeps a value in the details of a running task. */
  remember({ queue, id }: TaskRef, token: string, field: string, value: Buffer): Promise<'done' | MemoRefusal> {
    return word(this.#connection.call(REMEMBER, queue, [token, id, field, value]));
  }

  /** Reads fields of a task's details. */
  async recall({ queue, id }: TaskRef, fields: readonly string[]): Promise<(Buffer | null)[]> {
    const values: (Buffer | null)[] = [];
    while (values.length < fields.length) {
      values.push(...(await this.#connection.call<Buffer[]>(RECALL, queue, [id, ...fields.slice(values.length)])));
    }
    return values;
  }
}

async function word<Word extends string>(reply: Promise<Buffer>): Promise<Word> {
  return (await reply).toString() as Word;
}

function endOfBatch({ nodes, parcels }: NewWorkflow, first: number): number {
  let [end, bytes] = [first, 0];
  for (; end < nodes.length && end - first < NODES_PER_CALL; end++) {
    const parcel = parcels[end];
    bytes += parcel ? parcelBytes(parcel) : (nodes[end] as NewNode).awaited * 16;
    if (bytes > MAX_BATCH_BYTES && end > first) break;
  }
  return end;
}

function encodeBatch({ run, nodes, parcels }: NewWorkflow, first: number, end: number): (string | number | Buffer)[] {
  const own = parcels.slice(first, end);
  const lines = nodes.slice(first, end).map((node, i) => encodeNode(node, own[i]?.queue ?? '', own[i]?.id ?? ''));
  return [run, first, lines.join('\n'), frameParcels(own)];
}
