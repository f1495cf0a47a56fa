import { MillraceError } from '@millrace/core';
import {
  Channels,
  checkKeys,
  checkQueueOrPartition,
  checkText,
  parseJson,
  patternMatcher,
  SYSTEM,
  wholeQueue,
} from '@millrace/core/internal';
import { EventStream } from './event-stream.js';
import { checkSignal } from './paging.js';
import { mapInTurn, type Scope } from './scope.js';
import type { EventOptions, TaskEvent, TaskEvents } from './system-types.js';

const WATCH_EVERY = 5000;
const WATCH_LENGTH = 3 * WATCH_EVERY;

/** A subscription to the events. Scripts publish them only while one exists. */
class Subscription {
  /** Resolves once events arrive, or the subscription is closed. */
  readonly ready: Promise<void>;
  readonly #channels: Channels;
  #timer: NodeJS.Timeout | undefined;
  #settle = (): void => {};

  constructor(scope: Scope, onEvent: (event: TaskEvent) => void) {
    const { connection } = scope.broker;
    const listening = new Promise<void>((resolve, reject) => {
      const message = 'Could not subscribe to the events. Check that Redis can be reached and allows SUBSCRIBE.';
      const fail = (): void => reject(new MillraceError('REDIS_UNAVAILABLE', message));
      const deadline = setTimeout(fail, connection.settings.timeout);
      this.#settle = () => {
        clearTimeout(deadline);
        resolve();
      };
    });
    this.#channels = new Channels(connection, this.#settle);
    this.#channels.onEvents((json) => {
      const event = parseJson<TaskEvent>(json);
      if (typeof event?.queue === 'string') onEvent({ ...event, type: event.type ?? '', at: new Date(event.at) });
    });
    this.ready = listening;
    if (!connection.settings.target.seeds) return;
    // A Cluster node does not know of the subscribers on other nodes, so each queue has to be told.
    this.ready = Promise.all([listening, watchQueues(scope)]).then(() => {});
    this.#timer = setInterval(() => watchQueues(scope).catch(() => {}), WATCH_EVERY);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#settle();
    this.#channels.close();
  }
}

/** A queue that is made later takes its time from the system space, which therefore comes first. */
async function watchQueues({ broker, gauges }: Scope): Promise<void> {
  await broker.connection.register(SYSTEM);
  await gauges.watch(SYSTEM, WATCH_LENGTH);
  await mapInTurn(await broker.queues.names(), (part) => gauges.watch(part, WATCH_LENGTH));
}

/** Shares one subscription among an inspector's streams, for as long as any is open. */
export class EventHub {
  readonly #scope: Scope;
  readonly #streams = new Set<EventStream>();
  #subscription: Subscription | undefined;
  #closed = false;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async open(options: EventOptions): Promise<TaskEvents> {
    const accepts = eventFilter(checkKeys('the event options', options, ['queue', 'type', 'signal']));
    const signal = checkSignal(options.signal);
    signal?.throwIfAborted();
    if (this.#closed) throw new MillraceError('CLOSED', 'The inspector has been closed.');

    const close = (): void => stream.close();
    const stream: EventStream = new EventStream(accepts, () => {
      signal?.removeEventListener('abort', close);
      this.#remove(stream);
    });
    signal?.addEventListener('abort', close);
    this.#streams.add(stream);
    this.#subscription ??= new Subscription(this.#scope, (event) => {
      for (const each of this.#streams) each.offer(event);
    });
    await this.#subscription.ready.catch((error: unknown) => {
      close();
      throw error;
    });
    return stream;
  }

  close(): void {
    this.#closed = true;
    for (const stream of this.#streams) stream.close();
  }

  #remove(stream: EventStream): void {
    this.#streams.delete(stream);
    if (this.#streams.size > 0) return;
    this.#subscription?.close();
    this.#subscription = undefined;
  }
}

function eventFilter({ queue, type }: EventOptions): (event: TaskEvent) => boolean {
  if (queue !== undefined) checkQueueOrPartition(queue);
  const matchesType = patternMatcher(checkText('type', type ?? '*'));
  return (event) =>
    (queue === undefined || queue === event.queue || queue === wholeQueue(event.queue)) && matchesType(event.type);
}
