// Both sides of a thread use this file, and the thread's side is bundled: it may import only Node's own modules.
import { inspect, types } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import type { MessagePort } from 'node:worker_threads';

export type Methods = Record<string, (...args: never[]) => unknown>;

type Message =
  | { serial: number; method: string; args: unknown[] }
  | { serial: number; value: unknown }
  | { serial: number; thrown: Thrown };

/** Cloning an error would lose its name and its own fields, such as `code`. */
type Thrown = { fields: Record<string, unknown>; cause: Thrown | undefined } | { value: unknown };

const MAX_CAUSES = 3;

/** One end of a channel over which each side calls the other's methods. `v8.serialize` keeps a Buffer a Buffer. */
export class Peer {
  readonly #port: MessagePort;
  readonly #methods: Methods;
  readonly #calls = new Map<number, { resolve(value: unknown): void; reject(error: unknown): void }>();
  #serial = 0;

  constructor(port: MessagePort, methods: Methods) {
    this.#port = port;
    this.#methods = methods;
    port.on('message', (bytes: Uint8Array) => this.#receive(deserialize(bytes)));
  }

  /** Sends before it returns, so it works from code that never yields. It throws for what cannot be cloned. */
  call(method: string, ...args: unknown[]): Promise<unknown> {
    const serial = ++this.#serial;
    this.#send({ serial, method, args });
    return new Promise((resolve, reject) => this.#calls.set(serial, { resolve, reject }));
  }

  #send(message: Message): void {
    this.#port.postMessage(serialize(message));
  }

  async #receive(message: Message): Promise<void> {
    const { serial } = message;
    if ('method' in message) {
      try {
        this.#send({ serial, value: await this.#methods[message.method]?.(...(message.args as never[])) });
      } catch (error) {
        this.#send({ serial, thrown: packThrown(error, MAX_CAUSES) });
      }
      return;
    }
    const call = this.#calls.get(serial);
    this.#calls.delete(serial);
    if ('thrown' in message) call?.reject(unpackThrown(message.thrown));
    else call?.resolve(message.value);
  }
}

function packThrown(thrown: unknown, causes: number): Thrown {
  if (!types.isNativeError(thrown) && !(thrown instanceof Error)) {
    return { value: typeof thrown === 'string' ? thrown : inspect(thrown) };
  }
  const { name, message, stack, cause, code } = thrown as Error & { code?: unknown };
  const fields = Object.entries({ ...thrown, name, message, stack, code }).filter(([, value]) =>
    ['string', 'number', 'boolean'].includes(typeof value),
  );
  return {
    fields: Object.fromEntries(fields),
    cause: cause === undefined || causes === 0 ? undefined : packThrown(cause, causes - 1),
  };
}

function unpackThrown(thrown: Thrown): unknown {
  if ('value' in thrown) return thrown.value;
  return Object.assign(new Error('', thrown.cause && { cause: unpackThrown(thrown.cause) }), thrown.fields);
}
