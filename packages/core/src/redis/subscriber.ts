import type { Redis } from 'ioredis';
import type { Connection } from './connection.js';
import { Link } from './link.js';

const PING_EVERY = 20_000;

/**
 * Listens on channels, over a connection of its own that it restores by itself. Messages sent while it was down are
 * lost, so `onListening` is called each time it is (back) up: look then at whatever a message would have announced.
 */
export class Subscriber {
  readonly #connection: Connection;
  readonly #onListening: () => void;
  readonly #listeners = new Map<string, (message: string) => void>();
  #link: Link | undefined;
  #socket: Redis | undefined;
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  #closed = false;

  constructor(connection: Connection, onListening: () => void) {
    this.#connection = connection;
    this.#onListening = onListening;
  }

  get listening(): boolean {
    return this.#socket !== undefined;
  }

  /** `onListening` follows once messages on this channel arrive, or else `onAdded` if given and already connected. */
  listen(channel: string, listener: (message: string) => void, onAdded: () => void = this.#onListening): void {
    this.#listeners.set(channel, listener);
    const link = this.#link;
    if (link && this.#socket) this.#ask(link, this.#socket.subscribe(channel)).then(onAdded, () => this.#retry(link));
    else if (!link && !this.#timer && !this.#closed) void this.#connect();
  }

  forget(channel: string): void {
    this.#listeners.delete(channel);
    this.#socket?.unsubscribe(channel).catch(() => {});
  }

  /** Resolves once the messages that were sent before this call have been heard: a ping's reply comes behind them. */
  async caughtUp(): Promise<void> {
    if (this.#link && this.#socket) await this.#ask(this.#link, this.#socket.ping());
  }

  close(): void {
    this.#closed = true;
    if (this.#link) this.#retry(this.#link);
    clearTimeout(this.#timer);
  }

  async #connect(): Promise<void> {
    const link = new Link(this.#connection.router.nextOptions());
    this.#link = link;
    try {
      const socket = await this.#ask(link, link.open());
      socket.on('message', (channel: string, message: string) => this.#listeners.get(channel)?.(message));
      socket.on('close', () => this.#retry(link));
      for (const known = new Set<string>(); ; ) {
        const channels = [...this.#listeners.keys()].filter((channel) => !known.has(channel));
        if (channels.length === 0) break;
        await this.#ask(link, socket.subscribe(channels as never));
        for (const channel of channels) known.add(channel);
      }
      if (this.#link !== link) return;
      [this.#socket, this.#failures] = [socket, 0];
      this.#timer = setInterval(() => this.#ask(link, socket.ping()).catch(() => this.#retry(link)), PING_EVERY);
    } catch {
      return this.#retry(link);
    }
    this.#onListening();
  }

  #ask<T>(link: Link, pending: Promise<T>): Promise<T> {
    return link.watch(pending, this.#connection.settings.timeout, Infinity);
  }

  #retry(link: Link): void {
    if (this.#link !== link) return;
    this.#link = this.#socket = undefined;
    clearTimeout(this.#timer);
    link.drop(new Error('The connection was closed'));
    if (this.#closed) return;
    const pause = Math.min(20 * 2 ** this.#failures++, 1000) * (0.5 + Math.random());
    this.#timer = setTimeout(() => this.#connect(), pause);
  }
}
