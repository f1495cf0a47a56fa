import type { EnqueueHook } from '@millrace/core';
import { checkBoolean, checkFunction, checkKeys } from '@millrace/core/internal';
import type { Server } from '@millrace/server';
import { type Tracer, type TracerProvider, trace } from '@opentelemetry/api';
import { checkServer } from '../check.js';
import { traceAttempts } from './consumer.js';
import { ProducerSpans } from './producer.js';

export interface TracingOptions {
  /** Default: the one that is registered globally. */
  tracerProvider?: TracerProvider;
  /** With `false`, each attempt begins a trace of its own, which links to the enqueue. Default `true`. */
  continueTrace?: boolean;
}

/**
 * OpenTelemetry spans for enqueues and attempts. The trace context travels in the task's metadata.
 *
 * @example
 * const tracing = new Tracing();
 * const client = new Client({ onEnqueue: tracing.onEnqueue });
 * const server = new Server({ onEnqueue: tracing.onEnqueue });
 * tracing.watch(server);
 */
export class Tracing {
  /** For the option of that name: of clients, and of servers whose handlers enqueue. */
  readonly onEnqueue: EnqueueHook;
  readonly #tracer: Tracer;
  readonly #continueTrace: boolean;
  readonly #watched = new WeakSet<Server>();

  constructor(options: TracingOptions = {}) {
    checkKeys('the tracing options', options, ['tracerProvider', 'continueTrace']);
    const { tracerProvider = trace, continueTrace = true } = options;
    checkFunction('tracerProvider.getTracer', tracerProvider?.getTracer);
    this.#tracer = tracerProvider.getTracer('millrace');
    this.#continueTrace = checkBoolean('continueTrace', continueTrace);
    const producer = new ProducerSpans(this.#tracer);
    this.onEnqueue = (task) => producer.begin(task);
  }

  /** Traces a server's attempts from now on. Middleware that is added after this runs inside the span. */
  watch(server: Server): this {
    if (!this.#watched.has(checkServer(server))) traceAttempts(server, this.#tracer, this.#continueTrace);
    this.#watched.add(server);
    return this;
  }
}
