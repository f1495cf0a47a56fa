import { MillraceError } from '@millrace/core';
import { toErrorInfo } from '@millrace/core/internal';
import type { ThreadSettings } from './protocol.js';
import { Thread } from './thread.js';

/** Lends threads, first come first served. A thread is started when one is needed, also in place of one that ended. */
export class Pool {
  readonly #settings: ThreadSettings;
  readonly #size: number;
  readonly #lent = new Set<Thread>();
  readonly #idle: Thread[] = [];
  readonly #waiting = new Set<(thread: Thread) => void>();
  #closed = false;

  constructor(settings: ThreadSettings, size: number) {
    this.#settings = settings;
    this.#size = size;
  }

  /** Gives a thread that has loaded the module. Hand it back with `release`. */
  async acquire(signal?: AbortSignal): Promise<Thread> {
    const thread = await new Promise<Thread>((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(signal.reason));
      this.#waiting.add(resolve);
      this.#lend();
    });
    // A module that hangs while it loads must not keep its place in the pool for good.
    const giveUp = (): void => void thread.terminate();
    signal?.addEventListener('abort', giveUp);
    try {
      await thread.converse({}, (peer) => peer.call('load'));
      return thread;
    } catch (cause) {
      await thread.terminate();
      this.release(thread);
      const message = `The handler module ${this.#settings.url} could not be loaded. ${toErrorInfo(cause).message}`;
      throw new MillraceError('INVALID_OPTION', message, { value: this.#settings.url, path: 'module', cause });
    } finally {
      signal?.removeEventListener('abort', giveUp);
    }
  }

  release(thread: Thread): void {
    this.#lent.delete(thread);
    this.#idle.push(thread);
    this.#lend();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#lent, ...this.#idle].map((thread) => thread.terminate()));
  }

  #lend(): void {
    for (const take of this.#waiting) {
      if (this.#closed || this.#lent.size === this.#size) return;
      let thread = this.#idle.pop();
      while (thread && !thread.alive) thread = this.#idle.pop();
      thread ??= new Thread(this.#settings);
      this.#lent.add(thread);
      this.#waiting.delete(take);
      take(thread);
    }
  }
}
