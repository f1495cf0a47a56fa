import type { OutgoingTask } from '@millrace/core';
import { toErrorInfo, wholeQueue } from '@millrace/core/internal';
import { type Attributes, type Span, SpanStatusCode } from '@opentelemetry/api';

// OpenTelemetry's conventions for messaging. Their package asks that names which are not yet stable be copied.

export type Operation = 'create' | 'send' | 'process';

export function spanName(operation: string, queue: string): string {
  return `${operation} ${wholeQueue(queue)}`;
}

export function queueAttributes(operation: Operation, queue: string): Attributes {
  const whole = wholeQueue(queue);
  return {
    'messaging.system': 'millrace',
    'messaging.operation.name': operation,
    'messaging.operation.type': operation,
    'messaging.destination.name': whole,
    ...(whole !== queue && { 'messaging.destination.partition.id': queue.slice(whole.length + 1) }),
  };
}

export function taskAttributes(operation: Operation, { id, type, queue, metadata }: OutgoingTask): Attributes {
  const { correlationId } = metadata;
  return {
    ...queueAttributes(operation, queue),
    'messaging.message.id': id,
    ...(correlationId != null && { 'messaging.message.conversation_id': String(correlationId) }),
    'millrace.task.type': type,
  };
}

export function workflowAttributes(workflow: OutgoingTask['workflow']): Attributes {
  return workflow ? { 'millrace.workflow.id': workflow.id, 'millrace.workflow.step': workflow.step } : {};
}

/** Only the description is recorded: an error's other properties may hold a payload or a password. */
export function markFailed(span: Span, error: unknown): void {
  const { name, message, stack, code } = toErrorInfo(error);
  span.recordException({ name, message, stack });
  span.setAttribute('error.type', code ?? name).setStatus({ code: SpanStatusCode.ERROR, message });
}
