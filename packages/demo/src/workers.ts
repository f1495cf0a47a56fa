import { type ChildProcess, fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import type { News } from './worker.js';

/** The worker processes. Each piece of news is emitted under its `event`, with the number of its worker. */
export class Workers extends EventEmitter<Record<Exclude<News['event'], 'error'> | 'trouble', [News, number]>> {
  /** Rejects if a worker ends before `stop()`. */
  readonly crashed: Promise<never>;
  readonly #children: ChildProcess[];
  #stopping = false;

  constructor(count: number, url: string, prefix: string) {
    super();
    // Detached, so that Ctrl-C reaches this process alone, which then stops them in good order.
    const options = { env: { ...process.env, REDIS_URL: url }, detached: process.platform !== 'win32' };
    this.#children = Array.from({ length: count }, () =>
      fork(new URL('./worker.ts', import.meta.url), [prefix], options),
    );
    this.crashed = new Promise((_, reject) => {
      this.#children.forEach((child, index) => {
        child.on('message', (news: News) =>
          this.emit(news.event === 'error' ? 'trouble' : news.event, news, index + 1),
        );
        child.on('exit', (code, signal) => {
          if (!this.#stopping) reject(new Error(`Worker ${index + 1} ended with ${signal ?? `code ${code}`}.`));
        });
      });
    });
  }

  async started(): Promise<void> {
    await Promise.race([this.crashed, Promise.all(this.#children.map((child) => once(child, 'message')))]);
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    const running = this.#children.filter((child) => child.exitCode === null && child.signalCode === null);
    await Promise.all(running.map((child) => child.kill('SIGTERM') && once(child, 'exit')));
  }
}
