import { MessageChannel, Worker } from 'node:worker_threads';
import { MillraceError } from '@millrace/core';
import { toErrorInfo } from '@millrace/core/internal';
import { source } from './inside/handler.thread.generated.js';
import { type Methods, Peer } from './peer.js';
import type { ThreadSettings } from './protocol.js';

/** One worker thread with a handler's module in it. */
export class Thread {
  /** False once it has crashed or been told to end. */
  alive = true;
  readonly #worker: Worker;
  #onDeath: ((error: MillraceError) => void) | undefined;

  constructor(settings: ThreadSettings) {
    let cause: unknown;
    this.#worker = new Worker(source, { eval: true, workerData: settings, execArgv: [] });
    this.#worker.on('error', (error) => {
      [this.alive, cause] = [false, error];
    });
    this.#worker.on('exit', (code) => {
      this.alive = false;
      const why = cause === undefined ? `it exited with code ${code}.` : toErrorInfo(cause).message;
      this.#onDeath?.(new MillraceError('THREAD_CRASHED', `The handler's thread ended: ${why}`, { cause }));
    });
  }

  /** Does one job over a channel of its own. Fails with `THREAD_CRASHED` if the thread ends first. */
  async converse<T>(methods: Methods, job: (peer: Peer) => Promise<T>): Promise<T> {
    const { port1, port2 } = new MessageChannel();
    this.#worker.postMessage(port2, [port2]);
    try {
      return await new Promise<T>((resolve, reject) => {
        this.#onDeath = reject;
        job(new Peer(port1, methods)).then(resolve, reject);
      });
    } finally {
      this.#onDeath = undefined;
      port1.close();
    }
  }

  async terminate(): Promise<void> {
    this.alive = false;
    await this.#worker.terminate();
  }
}
