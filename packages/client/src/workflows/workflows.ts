import {
  type Broker,
  checkInteger,
  checkKeys,
  checkOneOf,
  checkQueueOrPartition,
  hasCode,
  invalid,
  WORKFLOW_STATES,
  type WorkflowGraph,
  type WorkflowInfo,
  type WorkflowRef,
  type WorkflowState,
  WorkflowStorage,
  type WorkflowSummary,
  wholeQueue,
} from '@millrace/core/internal';
import type { Session } from '../session.js';
import { draw } from './drawing.js';
import { cancelWorkflow, deleteWorkflow, findWorkflow, QUEUES_AT_ONCE } from './locate.js';

export interface WorkflowListOptions {
  /** Only the workflows whose home is this queue. */
  queue?: string;
  state?: WorkflowState;
  /** Default 50, at most 500. */
  limit?: number;
  /** From the page before. */
  cursor?: string | null;
}

export interface WorkflowPage {
  /** Newest first. */
  workflows: WorkflowInfo[];
  /** `null` on the last page. */
  cursor: string | null;
}

/**
 * Looks at workflows and controls them. One is named by `{ queue, id }`, or by its id alone, which is looked for in
 * every queue.
 *
 * @example
 * const { workflows } = await inspector.workflows.list({ state: 'failed' });
 */
export class Workflows {
  readonly #broker: Broker;

  constructor(session: Session) {
    this.#broker = session.broker;
  }

  async list(options: WorkflowListOptions = {}): Promise<WorkflowPage> {
    checkKeys('the list options', options, ['queue', 'state', 'limit', 'cursor']);
    const state = options.state === undefined ? undefined : checkOneOf('state', options.state, WORKFLOW_STATES);
    const limit = checkInteger('limit', options.limit ?? 50, 1, 500);
    const home = options.queue === undefined ? undefined : checkQueueOrPartition(options.queue);
    const cursor = options.cursor ?? '';
    if (typeof cursor !== 'string' || !/^([0-9a-z]{20})?$/.test(cursor)) {
      throw invalid('cursor', cursor, 'must come from the page before');
    }

    const storage = new WorkflowStorage(this.#broker.connection);
    const queues = (await this.#broker.queues.names()).filter(
      (name) => !home || [name, wholeQueue(name)].includes(home),
    );
    let newest: WorkflowSummary[] = [];
    while (queues.length > 0) {
      const pages = queues.splice(0, QUEUES_AT_ONCE).map((queue) => storage.list(queue, state, cursor, limit + 1));
      newest = [newest, ...(await Promise.all(pages))].flat().sort((a, b) => (a.run < b.run ? 1 : -1));
      newest.splice(limit + 1);
    }
    const page = newest.slice(0, limit);
    const next = newest.length > limit ? (page.at(-1) as WorkflowSummary).run : null;
    return { workflows: page.map(({ info }) => info), cursor: next };
  }

  /** A workflow with its graph. `limit` is the most steps to show: default 200, at most 2,000. */
  async get(workflow: string | WorkflowRef, options: { limit?: number } = {}): Promise<WorkflowGraph | null> {
    const limit = checkInteger('limit', checkKeys('the options', options, ['limit']).limit ?? 200, 1, 2000);
    const summary = await findWorkflow(this.#broker, workflow);
    try {
      return summary && (await draw(this.#broker, summary, limit));
    } catch (error) {
      if (hasCode(error, 'NOT_FOUND')) return null;
      throw error;
    }
  }

  /** Cancels every step that has not ended. False if the workflow has finished or does not exist. */
  cancel(workflow: string | WorkflowRef, reason?: string): Promise<boolean> {
    return cancelWorkflow(this.#broker, workflow, reason);
  }

  /** Cancels it if it is running, and removes it. Its dead steps stay in the dead letters. False if it does not exist. */
  delete(workflow: string | WorkflowRef): Promise<boolean> {
    return deleteWorkflow(this.#broker, workflow);
  }
}
