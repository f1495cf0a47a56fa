import type { Metadata, OutgoingTask } from '@millrace/core';
import { MAX_METADATA_BYTES } from '@millrace/core/internal';
import { type Context, context, type Span, SpanKind, type Tracer, trace } from '@opentelemetry/api';
import { markFailed, queueAttributes, spanName, taskAttributes, workflowAttributes } from './conventions.js';
import { extract, inject } from './propagation.js';

type Ending = (error?: unknown) => void;

/** The span of a submit, which ends with the last of its steps. */
interface Submit {
  span: Span;
  steps: number;
  unfinished: number;
}

/** Makes the spans of enqueues, and puts their context into the tasks. */
export class ProducerSpans {
  readonly #tracer: Tracer;
  readonly #submits = new Map<string, Submit>();

  constructor(tracer: Tracer) {
    this.#tracer = tracer;
  }

  begin(task: OutgoingTask): Ending {
    const active = context.active();
    // Outside any span, a task that already has a context, such as an exported dead letter, stays in its trace.
    const parent = trace.getSpan(active) ? active : extract(active, task.metadata);
    if (!task.workflow) return this.#beginTask('send', task, parent);

    // One span above all steps keeps them in one trace, also when the submit is in none.
    const { queue, id } = task.workflow;
    const key = `${queue}\t${id}`;
    const attributes = { ...queueAttributes('send', queue), 'millrace.workflow.id': id };
    const submit = this.#submits.get(key) ?? {
      span: this.#tracer.startSpan(spanName('send', queue), { kind: SpanKind.CLIENT, attributes }, parent),
      steps: 0,
      unfinished: 0,
    };
    this.#submits.set(key, submit);
    submit.steps++;
    submit.unfinished++;
    const endStep = this.#beginTask('create', task, trace.setSpan(parent, submit.span));
    return (error) => {
      endStep(error);
      if (--submit.unfinished > 0) return;
      this.#submits.delete(key);
      end(submit.span.setAttribute('messaging.batch.message_count', submit.steps), error);
    };
  }

  #beginTask(operation: 'send' | 'create', task: OutgoingTask, parent: Context): Ending {
    const attributes = { ...taskAttributes(operation, task), ...workflowAttributes(task.workflow) };
    const span = this.#tracer.startSpan(
      spanName(operation, task.queue),
      { kind: SpanKind.PRODUCER, attributes },
      parent,
    );
    addWhatFits(task.metadata, inject(trace.setSpan(parent, span)));
    return (error) => end(span, error);
  }
}

function end(span: Span, error: unknown): void {
  if (error !== undefined) markFailed(span, error);
  span.end();
}

/** Baggage comes from outside and may be large. It must not be the reason that a task is refused. */
function addWhatFits(metadata: Metadata, fields: Record<string, string>): void {
  for (const [name, value] of Object.entries(fields).sort(([, a], [, b]) => a.length - b.length)) {
    if (Buffer.byteLength(JSON.stringify({ ...metadata, [name]: value })) <= MAX_METADATA_BYTES) metadata[name] = value;
  }
}
