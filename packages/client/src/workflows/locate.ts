import {
  type Broker,
  checkQueueOrPartition,
  checkText,
  invalid,
  MillraceError,
  show,
  type WorkflowRef,
  WorkflowStorage,
  type WorkflowSummary,
} from '@millrace/core/internal';
import { hasten } from './hasten.js';

export const QUEUES_AT_ONCE = 50;

function checkRef(workflow: unknown): WorkflowRef {
  if (typeof workflow !== 'object' || workflow === null) {
    throw invalid('workflow', workflow, 'must be an id, a handle or { queue, id }');
  }
  const { queue, id } = workflow as WorkflowRef;
  return { queue: checkQueueOrPartition(queue), id: checkText('id', id) };
}

/** An id alone is looked for in every queue, in the order of their names. */
export async function findWorkflow(broker: Broker, workflow: string | WorkflowRef): Promise<WorkflowSummary | null> {
  const storage = new WorkflowStorage(broker.connection);
  if (typeof workflow !== 'string') return storage.read(checkRef(workflow));
  const id = checkText('id', workflow);
  for (const queues = await broker.queues.names(); queues.length > 0; ) {
    const summaries = await Promise.all(queues.splice(0, QUEUES_AT_ONCE).map((queue) => storage.read({ queue, id })));
    const found = summaries.find((summary) => summary !== null);
    if (found) return found;
  }
  return null;
}

export async function requireWorkflow(broker: Broker, workflow: string | WorkflowRef): Promise<WorkflowSummary> {
  const summary = await findWorkflow(broker, workflow);
  if (summary) return summary;
  const id = typeof workflow === 'string' ? workflow : workflow.id;
  const message = `There is no workflow ${show(id)}. It was deleted, or it has finished and its 'retention' is over.`;
  throw new MillraceError('NOT_FOUND', message, { value: id });
}

/** False if it has finished or does not exist. */
export function cancelWorkflow(broker: Broker, workflow: string | WorkflowRef, reason?: string): Promise<boolean> {
  return change(broker, workflow, (storage, ref) => {
    if (reason !== undefined && typeof reason !== 'string') throw invalid('reason', reason, 'must be text');
    return storage.cancel(ref, reason);
  });
}

export function deleteWorkflow(broker: Broker, workflow: string | WorkflowRef): Promise<boolean> {
  return change(broker, workflow, (storage, ref) => storage.delete(ref));
}

async function change(
  broker: Broker,
  workflow: string | WorkflowRef,
  apply: (storage: WorkflowStorage, ref: WorkflowRef) => Promise<string>,
): Promise<boolean> {
  const found = await findWorkflow(broker, workflow);
  if (!found) return false;
  const { queue, counts } = found.info;
  const verdict = await apply(new WorkflowStorage(broker.connection), { queue, id: found.run });
  if (verdict === 'more') await hasten(broker, queue, counts.total);
  return verdict === 'more' || verdict === 'done';
}
