import { keysUnder, sharedRedis, uniquePrefix } from '@millrace/fixture';
import { Client, type ConnectionOptions } from 'millrace/client';
import { Server, type ServerEvents, type ServerOptions } from 'millrace/server';
import { expect, onTestFinished } from 'vitest';
import { findOrphans } from './orphans.js';

interface Closable {
  close(): Promise<unknown>;
}

/**
 * A prefix of the test's own, with a client. When the test ends, all that was made here is closed, and the test fails
 * if keys were orphaned or, unless `expectErrors` is set, if a server reported an error.
 */
export function setUp({ expectErrors = false, ...shared }: ConnectionOptions & { expectErrors?: boolean } = {}) {
  // The generous timeout is for a loaded machine.
  const connection = { redis: sharedRedis(), prefix: uniquePrefix(), timeout: 20_000, ...shared };
  const servers: Server[] = [];
  const closables: Closable[] = [];
  const errors: ServerEvents['error'][] = [];

  /** Closes something when the test ends: `own(new Inspector(connection))`. */
  function own<T extends Closable>(closable: T): T {
    closables.push(closable);
    return closable;
  }

  function newClient(options: ConnectionOptions = {}): Client {
    return own(new Client({ ...connection, ...options }));
  }

  /** Not yet started. */
  function newServer(options: ServerOptions = {}): Server {
    const server = new Server({ ...connection, logger: false, shutdownTimeout: 200, ...options });
    servers.push(server.on('error', (error) => errors.push(error)));
    return server;
  }

  onTestFinished(async () => {
    await Promise.all(servers.map((server) => server.stop()));
    await Promise.all(closables.map((closable) => closable.close()));
    if (expectErrors) return;
    expect(errors).toEqual([]);
    if (!shared.redis) expect(await findOrphans(connection.prefix)).toEqual([]);
  });

  return {
    connection,
    prefix: connection.prefix,
    client: newClient(),
    errors,
    own,
    newClient,
    newServer,
    /** The keys that hold tasks or what belongs to them, without the prefix. Empty once all tasks have gone. */
    taskKeys: async (): Promise<string[]> =>
      (await keysUnder(connection.prefix, connection.redis as never))
        .map((key) => key.slice(connection.prefix.length + 1))
        .filter((key) => !/^\{@system\}|\}:(meta|minutes|days|inbox|receipt:.*)$/.test(key)),
  };
}

/** Collects a server's events of one kind. */
export function record<Name extends keyof ServerEvents>(server: Server, name: Name): ServerEvents[Name][] {
  const events: ServerEvents[Name][] = [];
  server.on(name, (event) => events.push(event));
  return events;
}

/** Holds handlers until the test opens it. */
export function gate(): { passed: Promise<void>; open(): void } {
  let open = (): void => {};
  const passed = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { passed, open };
}

/** For a handler that runs until it is told to stop. */
export function aborted(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => {
    if (signal.aborted) reject(signal.reason);
    signal.addEventListener('abort', () => reject(signal.reason));
  });
}

export function range(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
