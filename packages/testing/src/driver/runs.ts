import type { Metadata } from '@millrace/core';
import type { Context, ServerEvents } from '@millrace/server';
import type { Reporter } from '@millrace/server/internal';

/** One attempt of one task. */
export interface TaskRun {
  id: string;
  type: string;
  queue: string;
  /** From 1. */
  attempt: number;
  /** By the test's clock. */
  at: Date;
  /** What the handler was given. Undefined if the attempt failed before that. */
  payload: unknown;
  metadata: Metadata;
  /** `'released'` means that it snoozed, was held back or waits for its children. */
  outcome: 'completed' | 'retry' | 'dead' | 'cancelled' | 'released';
  /** What the handler returned. */
  result?: unknown;
  /** What the handler threw, or why it could not be called. */
  error?: unknown;
}

export interface DrainOptions {
  /** Stops at the first attempt that fails, and rejects with its error. */
  throwOnFailure?: boolean;
  /** Fails once this many attempts have ended with the clock standing still, which suggests a loop. Default 10,000. */
  maxRuns?: number;
}

const OUTCOMES = ['completed', 'retry', 'dead', 'cancelled', 'released'] as const;

/** Turns a server's events into runs. */
export class Recorder {
  onRun: ((run: TaskRun) => void) | undefined;
  /** By the metadata, which is one object for an attempt's context and all its events. */
  readonly #payloads = new WeakMap<Metadata, unknown>();
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  listenTo(reporter: Reporter): void {
    for (const outcome of OUTCOMES) {
      reporter.on(outcome, (event: ServerEvents[typeof outcome]) => {
        const { id, type, queue, attempt, metadata } = event;
        const [at, payload] = [new Date(this.#now()), this.#payloads.get(metadata)];
        const run: TaskRun = { id, type, queue, attempt, at, payload, metadata, outcome };
        if ('result' in event) run.result = event.result;
        if ('error' in event) run.error = event.error;
        this.onRun?.(run);
      });
    }
  }

  notePayload(ctx: Context): void {
    this.#payloads.set(ctx.metadata, ctx.payload);
  }
}
