import { MillraceError } from '@millrace/core';
import {
  type Broker,
  type StepOutcome,
  show,
  WorkflowReader,
  type WorkflowStep,
  WorkflowStorage,
  type WorkflowSummary,
} from '@millrace/core/internal';
import { nameOf, TaskFailedError } from '../results/errors.js';

export function readerOf(broker: Broker, queue: string, run: string): WorkflowReader {
  return new WorkflowReader(new WorkflowStorage(broker.connection), broker.serializer, queue, run);
}

/** A task's result, or why there is none. */
export function unwrap(outcome: StepOutcome): unknown {
  if (outcome.state === 'completed') return outcome.result;
  throw failureOf(outcome);
}

function failureOf(step: Pick<WorkflowStep, 'queue' | 'id' | 'error' | 'cancelReason'>): MillraceError {
  return step.error ? new TaskFailedError(step, step.error) : cancellation(nameOf(step), step.cancelReason);
}

function cancellation(subject: string, reason: string = ''): MillraceError {
  const message = `The ${subject} was cancelled${reason ? `: ${reason}` : '.'}`;
  return new MillraceError('TASK_CANCELLED', message, { value: reason });
}

/** The result of a workflow that has finished, or why there is none. */
export async function resultOf(broker: Broker, { run, last, info }: WorkflowSummary): Promise<unknown> {
  const reader = readerOf(broker, info.queue, run);
  if (info.state === 'completed') return reader.value(last, unwrap);
  if (info.state === 'cancelled') throw cancellation(`workflow ${show(info.id)}`, info.cancelReason);
  throw failureOf(info.failure ?? (await findFailure(reader, info.counts.total)));
}

/** For when the step that failed first has been retried, and another has not. */
async function findFailure(reader: WorkflowReader, total: number): Promise<StepOutcome> {
  const steps = await reader.load([...Array(total).keys()], false);
  const failed = steps.find((node) => node.state === 'dead' || node.state === 'cancelled');
  if (failed) return (await reader.outcomes([failed]))[0] as StepOutcome;
  throw new MillraceError('WRONG_STATE', 'The workflow has been resumed.');
}
