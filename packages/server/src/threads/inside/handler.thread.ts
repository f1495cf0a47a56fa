// A thread of a handler's pool. It gets a port of its own for each job, so nothing of one attempt reaches the next.
import { serialize } from 'node:v8';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { Handler } from '../../handlers/router.js';
import { Peer } from '../peer.js';
import type { Ending, Facts, ThreadSettings } from '../protocol.js';
import { Interruption, remoteContext } from './context.js';
import { loadHandler } from './load.js';

let loading: Promise<Handler> | undefined;

function load(): Promise<Handler> {
  loading ??= loadHandler(workerData as ThreadSettings);
  return loading;
}

parentPort?.on('message', (port: MessagePort) => {
  const controller = new AbortController();
  const callbacks: ((...args: never[]) => unknown)[] = [];
  const peer: Peer = new Peer(port, {
    load: async () => void (await load()),
    abort: (code: string, message: string) => controller.abort(Object.assign(new Error(message), { code })),
    callback: (number: number, ...args: never[]) => callbacks[number]?.(...args),
    async run(facts: Facts, resultIsNeeded: boolean): Promise<Ending> {
      const handler = await load();
      const remote = remoteContext(facts, controller.signal, peer, (callback) => callbacks.push(callback) - 1);
      try {
        return endWith(await handler(facts.payload, remote.context), resultIsNeeded);
      } catch (error) {
        if (error instanceof Interruption) return error.ending;
        throw error;
      } finally {
        await remote.sent();
      }
    },
  });
});

/** As in the server's own thread, a result that cannot travel matters only if something needs it. */
function endWith(result: unknown, isNeeded: boolean): Ending {
  try {
    if (typeof result === 'object' || typeof result === 'function' || typeof result === 'symbol') serialize(result);
    return { result };
  } catch (error) {
    return isNeeded ? { stranded: (error as Error).message } : { result: undefined };
  }
}
