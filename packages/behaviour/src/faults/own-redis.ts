import { type RedisNodeOptions, startProxy, startRedis } from '@millrace/fixture';
import { type ConnectionOptions, Inspector } from 'millrace/client';
import { onTestFinished } from 'vitest';
import { setUp } from '../harness.js';

/** Stops a server when the test ends, after whatever is set up later has been closed. */
export function owned<T extends { stop(): Promise<unknown> }>(server: T): T {
  onTestFinished(() => server.stop().then(() => {}));
  return server;
}

/** The harness with an inspector. Errors are expected, so a test that wants none says so itself. */
export function setUpOn(options: ConnectionOptions) {
  const stage = setUp({ expectErrors: true, ...options });
  return { ...stage, inspector: stage.own(new Inspector(stage.connection)) };
}

/** A Redis of the test's own. The harness reaches it directly; `behindProxy` is for those that are to suffer. */
export async function setUpOwnRedis(options: RedisNodeOptions = {}) {
  const node = owned(await startRedis(options));
  const proxy = owned(await startProxy(node));
  return { ...setUpOn({ redis: node.url }), node, proxy, behindProxy: { redis: proxy.url, timeout: 1000 } };
}
