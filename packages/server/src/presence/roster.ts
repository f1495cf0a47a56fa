import { Channels, patternMatcher, wholeQueue } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { QueueRule } from '../options.js';
import type { Share } from '../processor/lane.js';
import type { Processor } from '../processor/processor.js';

/** Knows which queues the server serves, as partitions and pattern matches come and go, and listens to them. */
export class Roster {
  readonly #host: Host;
  readonly #processor: Processor;
  readonly #channels: Channels;
  readonly #patterns: { rule: QueueRule; matches: (name: string) => boolean }[];
  readonly #served = new Map<string, Share>();
  readonly #shares = new Map<string, Share>();
  #unlisted = new Set<string>();
  #closed = false;

  /** `onListening` is called whenever the subscription is (back) up, when any message may have been missed. */
  constructor(host: Host, processor: Processor, onListening: () => void) {
    this.#host = host;
    this.#processor = processor;
    this.#patterns = host.config.queues
      .filter(({ pattern }) => pattern.includes('*'))
      .sort((a, b) => b.pattern.length - a.pattern.length)
      .map((rule) => ({ rule, matches: patternMatcher(rule.pattern) }));
    this.#channels = new Channels(host.broker.connection, () => {
      for (const queue of this.#served.keys()) this.#catchUp(queue);
      onListening();
    });
  }

  get listening(): boolean {
    return this.#channels.listening;
  }

  start(): void {
    const { hints, config } = this.#host;
    this.#channels.onNews({
      queue: (name) => this.#consider(name),
      outbox: (queue) => hints.emit('outbox', queue),
      schedules: () => hints.emit('schedules', 0),
    });
    for (const { pattern } of config.queues) if (!pattern.includes('*')) this.#consider(pattern);
  }

  /** Takes the list of all queues. */
  reconcile(names: readonly string[]): void {
    for (const name of names) this.#consider(name);
    const listed = new Set(names);
    const unlisted = [...this.#served.keys()].filter((queue) => !listed.has(queue) && !this.#ruleNamed(queue));
    // Only at the second time: one list may be older than the message that announced the queue.
    for (const queue of unlisted) if (this.#unlisted.has(queue)) this.#leave(queue);
    this.#unlisted = new Set(unlisted);
  }

  /** Resolves once the messages that Redis has sent so far have been passed on. */
  caughtUp(): Promise<void> {
    return this.#channels.caughtUp();
  }

  close(): void {
    this.#closed = true;
    this.#channels.close();
  }

  #consider(queue: string): void {
    if (this.#served.has(queue) || this.#closed) return;
    const whole = this.#ruleNamed(queue) ? queue : wholeQueue(queue);
    const rule = this.#ruleNamed(whole) ?? this.#patterns.find(({ matches }) => matches(whole))?.rule;
    if (!rule) return;
    const share = this.#shares.get(whole) ?? { name: whole, rule, partitions: 0, used: 0 };
    if (queue !== whole) share.partitions++;
    this.#shares.set(whole, share);
    this.#served.set(queue, share);

    const { hints } = this.#host;
    this.#processor.serve(queue, share);
    hints.emit('serving', queue);
    this.#channels.onQueue(
      queue,
      {
        work: () => hints.emit('work', queue),
        due: (inMs) => hints.emit('due', queue, inMs),
        group: (type) => hints.emit('group', queue, type),
        cancel: (token, id, reason) => hints.emit('cancel', token, id, reason),
      },
      () => this.#catchUp(queue),
    );
  }

  #leave(queue: string): void {
    const share = this.#served.get(queue) as Share;
    if (queue !== share.name) share.partitions--;
    this.#served.delete(queue);
    if (share.partitions === 0 && !this.#served.has(share.name)) this.#shares.delete(share.name);
    this.#channels.forgetQueue(queue);
    this.#processor.retire(queue);
    this.#host.hints.emit('left', queue);
  }

  /** The janitor's pass reports all that a message would have. */
  #catchUp(queue: string): void {
    this.#host.hints.emit('due', queue, 0);
  }

  #ruleNamed(name: string): QueueRule | undefined {
    return this.#host.config.queues.find(({ pattern }) => pattern === name);
  }
}
