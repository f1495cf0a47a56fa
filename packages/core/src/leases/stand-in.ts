import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { ConnectionSettings } from '../redis/connection.js';
import { LeaseTable } from './lease-table.js';
import { source } from './stand-in.thread.generated.js';

export interface StandInSettings {
  connection: ConnectionSettings;
  server: string;
  leaseLength: number;
}

/**
 * A thread that renews a server's leases while a handler blocks the main thread, up to each task's timeout. It connects
 * only then. The main thread shows that it is running by a beat on the table, eight times in a lease's length.
 */
export class StandIn {
  readonly table = new LeaseTable();
  readonly #queues = new Map<string, number>();
  #thread: Worker | undefined;

  /** Resolves when the thread is on watch, or has ended. `onFailure` is called at most once, if there can be none. */
  async start(settings: StandInSettings, onFailure: (reason: string) => void): Promise<void> {
    try {
      // Code given as text would look for ioredis from the working folder.
      const ioredis = createRequire(import.meta.url ?? join(process.cwd(), 'index.js')).resolve('ioredis');
      const code = source.replaceAll('require("ioredis")', () => `require(${JSON.stringify(ioredis)})`);
      const workerData = { ...settings, memory: this.table.memory };
      const thread = new Worker(code, { eval: true, workerData, execArgv: [], env: withoutPreloads() });
      this.#thread = thread.once('error', (error: Error) => onFailure(error.message));
      await new Promise((resolve) => thread.once('message', resolve).once('exit', resolve).unref());
    } catch (error) {
      const uncloneable = (error as Error).name === 'DataCloneError';
      onFailure(uncloneable ? "the 'redis' option holds a function" : (error as Error).message.replace(/\n.*/s, ''));
    }
  }

  /** A queue's number in the table. */
  numberOf(queue: string): number {
    if (!this.#queues.has(queue)) {
      this.#queues.set(queue, this.#queues.size);
      this.#thread?.postMessage(queue);
    }
    return this.#queues.get(queue) as number;
  }

  async stop(): Promise<void> {
    await this.#thread?.terminate();
  }
}

function withoutPreloads(): NodeJS.ProcessEnv {
  return { ...process.env, NODE_OPTIONS: '' };
}
