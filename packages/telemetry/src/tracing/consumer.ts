import type { Metadata } from '@millrace/core';
import type { Server, ServerEvents, TaskEvent } from '@millrace/server';
import { type Context, context, ROOT_CONTEXT, type Span, SpanKind, type Tracer, trace } from '@opentelemetry/api';
import { type Ending, OUTCOMES } from '../outcomes.js';
import { markFailed, spanName, taskAttributes, workflowAttributes } from './conventions.js';
import { extract } from './propagation.js';

/**
 * Gives each attempt on a server a span. Events begin and end it, because middleware sees neither a bad payload nor a
 * timeout, nor what Redis made of the outcome. The middleware only makes it the active span.
 */
export function traceAttempts(server: Server, tracer: Tracer, continueTrace: boolean): void {
  /** By the metadata, which is one object for an attempt's context and all its events. */
  const open = new Map<Metadata, { span: Span; inside: Context }>();

  function begin(task: TaskEvent): { span: Span; inside: Context } {
    const created = extract(ROOT_CONTEXT, task.metadata);
    const creator = trace.getSpanContext(created);
    const attributes = {
      ...taskAttributes('process', task),
      'messaging.client.id': server.id,
      'millrace.task.attempt': task.attempt,
      'millrace.task.waited': task.waited / 1000,
    };
    const links = creator ? [{ context: creator }] : [];
    const options = { kind: SpanKind.CONSUMER, attributes, links, root: !continueTrace };
    const span = tracer.startSpan(spanName('process', task.queue), options, created);
    return { span, inside: trace.setSpan(created, span) };
  }

  function end(ending: Ending, task: ServerEvents[Ending]): void {
    // A task may end without having started: past its deadline, or after too many lost leases.
    const { span } = open.get(task.metadata) ?? begin(task);
    open.delete(task.metadata);
    span.setAttribute('millrace.task.outcome', OUTCOMES[ending]);
    if ('delay' in task) span.setAttribute('millrace.task.retry_in', task.delay / 1000);
    if ('error' in task) markFailed(span, task.error);
    span.end();
  }

  server.on('active', (task) => open.set(task.metadata, begin(task)));
  for (const ending of Object.keys(OUTCOMES) as Ending[]) server.on(ending, (task) => end(ending, task));
  server.on('stopped', () => {
    for (const { span } of open.values()) span.setAttribute('millrace.task.outcome', 'unsettled').end();
    open.clear();
  });
  server.use((ctx, next) => {
    const attempt = open.get(ctx.metadata);
    attempt?.span.setAttributes(workflowAttributes(ctx.workflow));
    return attempt ? context.with(attempt.inside, next) : next();
  });
}
