import type { StepOutcome, TaskRef } from '@millrace/client';
import { readerOf } from '@millrace/client/internal';
import { type Broker, invalid, WorkflowStorage } from '@millrace/core/internal';
import type { Run } from '../processor/run.js';

const NEWLINE = 10;

/** The name or type that a selector stands for. A definition may have crossed a thread, so only its type is read. */
export function readSelector(of: unknown): string | undefined {
  const word = typeof of === 'object' && of !== null ? (of as { type?: unknown }).type : of;
  if (of === undefined || typeof word === 'string') return word as string | undefined;
  throw invalid('The step to read', of, 'must be a definition, a type, or a name in a graph');
}

/** How the tasks before this one ended: the earlier steps of its workflow, or its `dependsOn`. */
export async function readInputs(broker: Broker, task: Run, of: unknown): Promise<StepOutcome[]> {
  const word = readSelector(of);
  const { flow } = task.record.options;
  if (!flow) return readDependencies(broker, task, word);
  const matches = ({ type, name }: { type?: string; name?: string }): boolean =>
    type === word || (name === word && typeof of === 'string');
  return readerOf(broker, flow.queue, flow.run).nearest(flow.step, word === undefined ? undefined : matches);
}

async function readDependencies(broker: Broker, task: Run, wanted: string | undefined): Promise<StepOutcome[]> {
  const storage = new WorkflowStorage(broker.connection);
  const [list] = task.record.hasDetails ? await storage.recall(task, ['dependsOn']) : [];
  const dependencies = (list ? JSON.parse(`${list}`) : []) as TaskRef[];
  const inputs = await storage.recall(
    task,
    dependencies.map(({ queue, id }) => `input:${queue}\t${id}`),
  );
  const outcomes: StepOutcome[] = [];
  for (const [index, { queue, id }] of dependencies.entries()) {
    const input = inputs[index];
    const typeEnd = input?.indexOf(NEWLINE) ?? -1;
    if (!input || typeEnd <= 0) {
      // Only an operator can make a task run without a dependency, which is then of no known type.
      if (wanted === undefined)
        outcomes.push({ queue, id, type: '', state: 'cancelled', cancelReason: 'It was passed over.' });
      continue;
    }
    const type = input.toString('utf8', 0, typeEnd);
    if (wanted !== undefined && type !== wanted) continue;
    const stored = input.subarray(typeEnd + 1);
    const result = stored.length > 0 ? await broker.serializer.read(stored, type, 'result') : undefined;
    outcomes.push({ queue, id, type, state: 'completed', result });
  }
  return outcomes;
}
