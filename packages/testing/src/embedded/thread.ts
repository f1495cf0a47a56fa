import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { MillraceError } from '@millrace/core';
import { checkInteger, checkKeys } from '@millrace/core/internal';
import { source } from './redis.thread.generated.js';

export interface EmbeddedRedisOptions {
  /** On 127.0.0.1. Default: any that is free. */
  port?: number;
}

/** A Redis that lives in this process's memory. */
export interface EmbeddedRedis {
  /** For the `redis` option, also of other processes on this machine. */
  readonly url: string;
  readonly port: number;
  /** Ends its connections and forgets its data. */
  close(): Promise<void>;
}

export interface ThreadSettings {
  host: string;
  port: number;
  /** Milliseconds since 1970, in shared memory. Without it, the thread keeps real time. */
  time: BigInt64Array | undefined;
}

const LOOPBACK = '127.0.0.1';
const LIBRARY = 'js-redis-server/core';

/**
 * Starts a Redis in a thread of this process, on a loopback port and with the real time. It stores nothing on disk, and
 * keeps the process alive until it is closed.
 *
 * @example
 * const redis = await startEmbeddedRedis();
 * const client = new Client({ redis: redis.url });
 */
export async function startEmbeddedRedis(options: EmbeddedRedisOptions = {}): Promise<EmbeddedRedis> {
  const { port = 0 } = checkKeys('the embedded Redis options', options, ['port']);
  return startThread(checkInteger('port', port, 0, 65_535), undefined);
}

export async function startThread(wanted: number, time: BigInt64Array | undefined): Promise<EmbeddedRedis> {
  // Code given as text would look for the library from the working folder.
  const library = createRequire(import.meta.url ?? join(process.cwd(), 'index.js')).resolve(LIBRARY);
  const code = source.replace(`require("${LIBRARY}")`, () => `require(${JSON.stringify(library)})`);
  const workerData: ThreadSettings = { host: LOOPBACK, port: wanted, time };
  const thread = new Worker(code, { eval: true, workerData, execArgv: [], env: { ...process.env, NODE_OPTIONS: '' } });
  const [port] = await once(thread, 'message').catch((cause: Error) => {
    throw new MillraceError('REDIS_UNAVAILABLE', `The embedded Redis could not start: ${cause.message}`, { cause });
  });
  return { url: `redis://${LOOPBACK}:${port}`, port, close: async () => void (await thread.terminate()) };
}
