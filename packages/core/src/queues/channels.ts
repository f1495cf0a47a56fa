import type { Connection } from '../redis/connection.js';
import { Subscriber } from '../redis/subscriber.js';
import type { TaskRef } from '../tasks/options.js';

/** What the scripts tell the servers of one queue. */
export interface QueueListener {
  work(): void;
  /** The janitor has something to do in this many milliseconds. */
  due(inMs: number): void;
  /** A group of this type has begun or filled up. */
  group(type: string): void;
  cancel(token: string, id: string, reason: string): void;
}

/** What the scripts tell every server. */
export interface NewsListener {
  queue(name: string): void;
  outbox(queue: string): void;
  schedules(): void;
}

/** The pub/sub channels in domain words. See {@link Subscriber} for `onListening`. */
export class Channels {
  readonly #connection: Connection;
  readonly #subscriber: Subscriber;

  constructor(connection: Connection, onListening: () => void) {
    this.#connection = connection;
    this.#subscriber = new Subscriber(connection, onListening);
  }

  get listening(): boolean {
    return this.#subscriber.listening;
  }

  onQueue(queue: string, listener: QueueListener, onAdded: () => void): void {
    const receive = (message: string): void => {
      const [word, rest] = splitWord(message);
      if (word === 'work') listener.work();
      else if (word === 'due') listener.due(Number(rest) || 0);
      else if (word === 'group') listener.group(rest);
      else if (word === 'cancel') {
        const [token = '', id = '', ...reason] = rest.split('\t');
        listener.cancel(token, id, reason.join('\t'));
      }
    };
    this.#subscriber.listen(`${this.#connection.base(queue)}wake`, receive, onAdded);
  }

  forgetQueue(queue: string): void {
    this.#subscriber.forget(`${this.#connection.base(queue)}wake`);
  }

  onNews(listener: NewsListener): void {
    this.#subscriber.listen(`${this.#connection.prefix}:news`, (message) => {
      const [word, rest] = splitWord(message);
      if (word === 'queue' || word === 'outbox' || word === 'schedules') listener[word](rest);
    });
  }

  /** Hears of the tasks that `waiter` has signed up for. */
  onEnded(waiter: string, listener: (task: TaskRef) => void): void {
    this.#subscriber.listen(`${this.#connection.prefix}:ended:${waiter}`, (message) => {
      const [queue = '', id = ''] = message.split('\t');
      listener({ queue, id });
    });
  }

  /** Hears every change of every task, as JSON. */
  onEvents(listener: (json: string) => void): void {
    this.#subscriber.listen(`${this.#connection.prefix}:events`, listener);
  }

  caughtUp(): Promise<void> {
    return this.#subscriber.caughtUp();
  }

  close(): void {
    this.#subscriber.close();
  }
}

function splitWord(message: string): [word: string, rest: string] {
  const space = message.indexOf(' ');
  return space < 0 ? [message, ''] : [message.slice(0, space), message.slice(space + 1)];
}
