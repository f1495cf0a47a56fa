import { GroupStorage, isAggregated, show } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Loop } from '../loops/loop.js';
import type { Aggregates } from './aggregates.js';
import { Rounds } from './round.js';

export { type AggregateContext, type AggregateFunction, type AggregateOptions, Aggregates } from './aggregates.js';

/** The janitor may report groups many times a second, and the list of servers changes far more slowly. */
const COVERAGE_CHECK_EVERY = 5000;

export function startAggregator(host: Host, aggregates: Aggregates): void {
  const queues = new Map<string, QueueAggregator>();
  const aggregatorOf = (queue: string): QueueAggregator => {
    const aggregator = queues.get(queue) ?? new QueueAggregator(host, aggregates, queue);
    queues.set(queue, aggregator);
    return aggregator;
  };
  host.hints.on('serving', aggregatorOf);
  host.hints.on('group', (queue, type) => aggregatorOf(queue).wake(type));
  host.hints.on('left', (queue) => {
    queues.get(queue)?.stop();
    queues.delete(queue);
  });
  aggregates.onAdded = () => {
    for (const aggregator of queues.values()) aggregator.wake(undefined);
  };
}

/** One loop finds out which types have groups, and each type has its own, so that a slow one holds up no other. */
class QueueAggregator {
  readonly #host: Host;
  readonly #aggregates: Aggregates;
  readonly #queue: string;
  readonly #survey: Loop;
  readonly #loops = new Map<string, Loop>();
  #coverage = { types: '', checkedAt: -Infinity };

  constructor(host: Host, aggregates: Aggregates, queue: string) {
    this.#host = host;
    this.#aggregates = aggregates;
    this.#queue = queue;
    this.#survey = host.loops.add(`The survey of groups in ${show(queue)}`, (signal) => this.#surveyOnce(signal));
  }

  wake(type: string | undefined): void {
    ((type !== undefined && this.#loopOf(type)) || this.#survey).wake();
  }

  stop(): void {
    for (const loop of [this.#survey, ...this.#loops.values()]) void this.#host.loops.remove(loop);
  }

  /** Undefined if this server does not aggregate the type. */
  #loopOf(type: string): Loop | undefined {
    const aggregate = this.#aggregates.get(type);
    if (aggregate && !this.#loops.has(type)) {
      const rounds = new Rounds(this.#host, this.#queue, aggregate);
      const name = `The aggregator of ${show(type)} in ${show(this.#queue)}`;
      const loop = this.#host.loops.add(name, (signal) => rounds.runOnce(signal));
      this.#loops.set(type, loop);
    }
    return this.#loops.get(type);
  }

  async #surveyOnce(signal: AbortSignal): Promise<number> {
    const waiting = await new GroupStorage(this.#host.broker.connection).types(this.#queue);
    if (signal.aborted) return Infinity;
    for (const { type } of waiting) this.#loopOf(type)?.wake();
    await this.#warnOfUncovered(waiting.map(({ type }) => type).filter((type) => !this.#loops.has(type)));
    return Infinity;
  }

  async #warnOfUncovered(types: string[]): Promise<void> {
    const [queue, last] = [this.#queue, this.#coverage];
    const checked = last.types === types.join(' ') && performance.now() - last.checkedAt < COVERAGE_CHECK_EVERY;
    if (types.length === 0 || checked) return;
    const servers = await this.#host.broker.servers.list();
    this.#coverage = { types: types.join(' '), checkedAt: performance.now() };
    for (const type of types.filter((name) => !isAggregated(servers, queue, name))) {
      const advice = 'They wait until a server on that queue calls server.aggregate() for the type.';
      const message = `No server aggregates the groups of ${show(type)} in ${show(queue)}. ${advice}`;
      this.#host.reporter.warn('NO_AGGREGATOR', message, { queue, type });
    }
  }
}
