import { setMaxListeners } from 'node:events';
import { MillraceError } from '@millrace/core';
import {
  backoffDelay,
  type GroupClaim,
  type GroupOutcome,
  GroupStorage,
  hasCode,
  MAX_TIMER,
  show,
  toErrorInfo,
} from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Aggregate } from './aggregates.js';
import { makeBatch } from './batch.js';

/** A hold outlasts the timeout by this much, so that its server can still say that the function failed. */
const HOLD_MARGIN = 1000;

/** Turns the due groups of one type in one queue into batches, a bounded round at a time. */
export class Rounds {
  readonly #host: Host;
  readonly #storage: GroupStorage;
  readonly #queue: string;
  readonly #aggregate: Aggregate;

  constructor(host: Host, queue: string, aggregate: Aggregate) {
    this.#host = host;
    this.#storage = new GroupStorage(host.broker.connection);
    this.#queue = queue;
    this.#aggregate = aggregate;
  }

  /** Gives the milliseconds until a group is due. */
  async runOnce(stopping: AbortSignal): Promise<number> {
    const aggregate = this.#aggregate;
    const timeout = Math.min(aggregate.timeout ?? this.#host.config.lease, MAX_TIMER);
    const { type } = aggregate.definition;
    const { claims, dueIn } = await this.#storage.claim(this.#queue, type, aggregate, timeout + HOLD_MARGIN);
    if (claims.length === 0) return dueIn;

    const round = new AbortController();
    setMaxListeners(0, round.signal);
    const stop = (): void => round.abort(new MillraceError('SHUTDOWN', 'The server is stopping.'));
    const timer = setTimeout(() => round.abort(timedOut(type, timeout)), timeout);
    if (stopping.aborted) stop();
    stopping.addEventListener('abort', stop);
    const results = await Promise.allSettled(claims.map((claim) => this.#aggregateGroup(claim, round.signal)));
    clearTimeout(timer);
    stopping.removeEventListener('abort', stop);

    this.#host.hints.emit('outbox', this.#queue);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    return 0;
  }

  /** Rejects only if Redis does, and then the hold runs out by itself. */
  async #aggregateGroup(claim: GroupClaim, signal: AbortSignal): Promise<void> {
    let outcome: GroupOutcome;
    try {
      outcome = await new Promise((resolve, reject) => {
        signal.throwIfAborted();
        signal.addEventListener('abort', () => reject(signal.reason));
        makeBatch(claim, this.#aggregate, this.#host.broker, signal).then(resolve, reject);
      });
    } catch (error) {
      const stopped = error === signal.reason && hasCode(error, 'SHUTDOWN');
      return stopped ? this.#storage.release(claim, 0) : this.#fail(claim, error);
    }
    await this.#settle(claim, outcome);
  }

  async #fail(claim: GroupClaim, thrown: unknown): Promise<void> {
    const { maxRetries, backoff } = this.#aggregate;
    const { queue, type, group, members } = claim;
    const [failures, error] = [claim.failures + 1, toErrorInfo(thrown)];
    if (failures > maxRetries || hasCode(thrown, 'NON_RETRYABLE')) {
      return this.#settle(claim, { batch: undefined, errors: new Map(members.map(({ id }) => [id, error])) });
    }
    const retryIn = backoffDelay(failures, backoff);
    const message = `Aggregating a group of ${show(type)} in ${show(queue)} failed. It keeps its members for a retry.`;
    this.#host.reporter.warn('AGGREGATE_FAILED', message, { queue, type, group, failures, retryIn, error });
    await this.#storage.release(claim, retryIn, { failures, error });
  }

  async #settle(claim: GroupClaim, outcome: GroupOutcome): Promise<void> {
    const { queue, type, group } = claim;
    const { reporter, hints, id } = this.#host;
    const tellHook = (error?: unknown): void => {
      try {
        outcome.batch?.report?.(error);
      } catch (thrown) {
        reporter.error('onEnqueue', thrown);
      }
    };
    const settled = await this.#storage.settle(claim, outcome, id).catch((error: unknown) => {
      tellHook(error);
      throw error;
    });
    if (!settled) return tellHook(new MillraceError('WRONG_STATE', 'The group changed, so its batch is made again.'));
    tellHook();
    for (const member of outcome.errors.keys()) hints.emit('died', queue, member, true);
    const [error] = outcome.errors.values();
    if (!error) return;
    const message = `Members of a group of ${show(type)} in ${show(queue)} have gone to the dead letters.`;
    reporter.warn('GROUP_MEMBERS_DEAD', message, { queue, type, group, count: outcome.errors.size, error });
  }
}

function timedOut(type: string, timeout: number): MillraceError {
  const message = `The aggregate function of ${show(type)} took over ${timeout} ms. Raise its 'timeout'.`;
  return new MillraceError('TIMEOUT', message);
}
