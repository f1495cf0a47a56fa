import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import type { EnqueueHook } from '@millrace/core';
import { checkFunction, clip } from '@millrace/core/internal';
import type { Server } from '@millrace/server';
import { isSpanContextValid, trace } from '@opentelemetry/api';
import { checkServer } from '../check.js';

const MAX_LENGTH = 200;

/**
 * Carries one id from a request to the tasks that it enqueues, to the tasks that those enqueue, and into their logs.
 *
 * @example
 * const correlation = new Correlation();
 * const client = new Client({ onEnqueue: correlation.onEnqueue });
 * app.use((request, response, next) => correlation.run(request.headers['x-request-id'], next));
 */
export class Correlation {
  readonly #current = new AsyncLocalStorage<string | undefined>();
  readonly #watched = new WeakSet<Server>();

  /** The id of the request or task that the calling code belongs to. */
  get id(): string | undefined {
    return this.#current.getStore();
  }

  /** Calls `work` under an id, or under a new one if it is missing. It takes a header as it comes. */
  run<Result>(id: string | number | readonly string[] | null | undefined, work: () => Result): Result {
    const given = clip((Array.isArray(id) ? id[0] : id) ?? '', MAX_LENGTH).replace(/\p{Cc}/gu, '\uFFFD');
    return this.#current.run(given || randomUUID(), checkFunction('The work', work));
  }

  /** For the option of that name. A task that is enqueued under no id gets its own, or that of its workflow. */
  readonly onEnqueue: EnqueueHook = ({ id, workflow, metadata }) => {
    metadata.correlationId ??= this.id ?? workflow?.id ?? id;
  };

  /** Runs a server's handlers under the ids of their tasks. */
  watch(server: Server): this {
    if (this.#watched.has(checkServer(server))) return this;
    this.#watched.add(server);
    server.use((ctx, next) => this.#current.run(String(ctx.metadata.correlationId ?? ctx.id), next));
    return this;
  }

  /**
   * The current `correlationId`, and in a span its `trace_id` and `span_id`.
   *
   * @example
   * const logger = pino({ mixin: correlation.logFields });
   */
  readonly logFields = (_fields?: object, _level?: number, logger?: { bindings(): object }): Record<string, string> => {
    const { id } = this;
    const span = trace.getActiveSpan()?.spanContext();
    // `ctx.log` has the id already, and pino would write the key twice.
    const isBound = id !== undefined && logger && 'correlationId' in logger.bindings();
    return {
      ...(id !== undefined && !isBound && { correlationId: id }),
      ...(span && isSpanContextValid(span) && { trace_id: span.traceId, span_id: span.spanId }),
    };
  };
}
