import { MillraceError } from '@millrace/core';
import {
  andThen,
  isThenable,
  MAX_TIMER,
  type MaybeAsync,
  type Outcome,
  PLAIN_COMPLETION,
  validate,
} from '@millrace/core/internal';
import { RunContext } from '../handlers/context.js';
import type { Router } from '../handlers/router.js';
import type { Host } from '../host.js';
import {
  abortedOutcome,
  deadlineExceeded,
  deadOutcome,
  failedOutcome,
  isAwaited,
  undecodableOutcome,
} from './outcomes.js';
import type { Processor } from './processor.js';
import type { Run } from './run.js';
import { Suspects } from './suspects.js';

/** How long an aborted handler keeps its slot, and its key, so that it can stop before anything takes its place. */
const ABORT_GRACE = 500;
const COMPLETION: Outcome = { kind: 'complete' };

/** Takes a run from its record to its outcome. Nothing here waits for what is not a promise. */
export class Runner {
  readonly suspects: Suspects;
  readonly #host: Host;
  readonly #router: Router;
  readonly #processor: Processor;
  /** One timer serves all runs. It is moved only when a run expires sooner than it fires, which is seldom. */
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;

  constructor(host: Host, router: Router, processor: Processor) {
    this.#host = host;
    this.#router = router;
    this.#processor = processor;
    this.suspects = new Suspects(host, processor.slots, (run) => this.#start(run));
  }

  /** The run has a slot. */
  begin(run: Run): void {
    const cancelled = run.lease.cancelled?.get(run.id);
    if (cancelled) this.abort(run, cancelled);
    else if (!this.suspects.detain(run)) this.#start(run);
  }

  abort(run: Run, reason: MillraceError): void {
    if (run.ended || run.abortReason) return;
    run.abort(reason);
    if (run.startedAt > 0) this.#expireAt(run, performance.now() + ABORT_GRACE);
    else this.#end(run, COMPLETION, undefined);
  }

  /** Counts the attempt's time from now. */
  setTimeout(run: Run, timeout: number): void {
    if (run.abortReason) return;
    run.startedAt = performance.now();
    this.#expireAt(run, run.startedAt + Math.min(timeout, run.timeLeft));
  }

  close(): void {
    clearTimeout(this.#timer);
    this.suspects.close();
  }

  #start(run: Run): void {
    if (run.ended) return;
    const { record } = run;
    const { reporter, broker } = this.#host;
    if (run.timeLeft <= 0) return this.abort(run, deadlineExceeded());
    this.setTimeout(run, run.timeout);
    if (reporter.listeners.active.length > 0) reporter.emit('active', run.describe());

    let payload: unknown;
    try {
      run.route = this.#router.find(run.type);
      const schema = run.route.definition?.schema;
      payload = broker.serializer.read(record.bytes, run.type, 'payload', record.payloadStart);
      if (schema) payload = andThen(payload, (input) => validate(schema, input, run.type, 'payload'));
    } catch (error) {
      return this.#end(run, undecodableOutcome(this.#host, run, error), error);
    }
    if (!isThenable(payload)) return this.#call(run, payload);
    payload.then(
      (decoded) => (run.abortReason ? this.#end(run, COMPLETION, undefined) : this.#call(run, decoded)),
      (error) => this.#end(run, undecodableOutcome(this.#host, run, error), error),
    );
  }

  #call(run: Run, payload: unknown): void {
    let returned: unknown;
    try {
      returned = this.#router.call(run, new RunContext(this.#host, run, payload));
      if (isThenable(returned)) {
        return void returned.then(
          (result) => this.complete(run, result),
          (error) => this.#fail(run, error),
        );
      }
    } catch (error) {
      return this.#fail(run, error);
    }
    this.complete(run, returned);
  }

  #fail(run: Run, error: unknown): void {
    this.#end(run, run.abortReason ? COMPLETION : failedOutcome(this.#host, run, error), error);
  }

  complete(run: Run, result: unknown): void {
    if (run.suspended) return this.#end(run, { kind: 'suspend' }, undefined);
    const awaited = isAwaited(run.record.options);
    const schema = run.route?.definition?.resultSchema;
    if (run.abortReason || (!awaited && !schema)) {
      return this.#end(run, PLAIN_COMPLETION, result);
    }
    // The work is done, and would most likely end in the same result again, so a bad one is not retried.
    const refuse = (error: unknown): void => this.#end(run, deadOutcome(error), error);
    const end = (bytes: Buffer | undefined): void => this.#end(run, { kind: 'complete', result: bytes }, result);
    try {
      const checked = schema ? validate(schema, result, run.type, 'result') : undefined;
      const bytes = andThen(checked, () => (awaited ? this.#encode(run, result) : undefined));
      if (isThenable<Buffer | undefined>(bytes)) bytes.then(end, refuse);
      else end(bytes);
    } catch (error) {
      refuse(error);
    }
  }

  #encode(run: Run, result: unknown): MaybeAsync<Buffer | undefined> {
    if (result === undefined) return undefined;
    const write = (): MaybeAsync<Buffer> => this.#host.broker.serializer.write(result, run.type, 'result');
    const { unique, throttle, ...others } = run.record.options;
    if (unique === undefined || isAwaited(others)) return write();
    // This result is sent only in case a duplicate has asked for it meanwhile.
    return Promise.resolve()
      .then(write)
      .catch(() => undefined);
  }

  #end(run: Run, outcome: Outcome, value: unknown): void {
    if (run.ended) return;
    run.endedAt = performance.now();
    run.outcome = run.abortReason ? abortedOutcome(this.#host, run, run.abortReason) : outcome;
    run.value = run.abortReason ?? value;
    const kept = run.outcome.kind !== 'complete' || run.record.options.retention !== undefined;
    const writing = run.journal?.close(kept);
    if (writing) void writing.then(() => this.#settle(run));
    else this.#settle(run);
  }

  #settle(run: Run): void {
    if (run.outcome === PLAIN_COMPLETION && run.hasDetails) run.outcome = COMPLETION;
    this.#processor.slots.vacate(run);
    this.#processor.settle(run);
    this.#processor.wake();
    this.suspects.noteEnd(run);
  }

  #expireAt(run: Run, time: number): void {
    run.expiresAt = time;
    if (time >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = time;
    this.#timer = setTimeout(() => this.#expireDue(), Math.min(Math.ceil(time - performance.now()), MAX_TIMER));
  }

  #expireDue(): void {
    this.#timerAt = Infinity;
    const now = performance.now();
    // Backwards, because each that a shutdown hands back goes to the front.
    for (const run of [...this.#processor.leases.running()].reverse()) {
      if (run.expiresAt > now) this.#expireAt(run, run.expiresAt);
      else if (run.abortReason) this.#abandon(run);
      else this.abort(run, expiryOf(run));
    }
  }

  #abandon(run: Run): void {
    const { reporter } = this.#host;
    this.#end(run, COMPLETION, undefined);
    const fields = { ...run.logFields(), reason: run.abortReason?.code };
    reporter.write('warn', fields, 'The handler ignored ctx.signal. Its slot is free, but it may still be running');
    reporter.emit('runaway', run.describe());
  }
}

function expiryOf(run: Run): MillraceError {
  const { timeout } = run;
  if (run.timeLeft <= 0 || run.expiresAt < run.startedAt + timeout) return deadlineExceeded();
  return new MillraceError('TIMEOUT', `The attempt ran for longer than its timeout of ${timeout} ms.`);
}
