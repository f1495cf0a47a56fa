import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { checkPrefix } from '../options/names.js';
import { create, forgetReceipts, register } from '../queues/lua.generated.js';
import { classify, explainReply, isSlotMoving, StorageError } from './failures.js';
import { type Link, Silence } from './link.js';
import { Receipts } from './receipts.js';
import { replicated, Unreplicated } from './replication.js';
import { Router } from './router.js';
import { type Argument, type Script, script } from './script.js';
import { describeTarget, type Target } from './target.js';

/** The key space of what belongs to no queue: the list of queues, servers and schedules. No queue has this name. */
export const SYSTEM = '@system';

const REGISTER = script(register, { durable: true });
const CREATE = script(create);
const FORGET_RECEIPTS = script(forgetReceipts);

export interface ConnectionSettings {
  target: Target;
  prefix: string;
  timeout: number;
  /** How many replicas must have a durable write. */
  replicas: number;
}

export interface CallOptions {
  /** When to give up, by `performance.now()`. `Infinity` keeps trying until the connection is closed. */
  deadline?: number;
  /** Called before the call is tried again after trouble. It may change the arguments in place. */
  onRetry?: (error: Error) => void;
}

/** Runs scripts: on the right node, again if need be, and never after the caller has been told that one did not run. */
export class Connection {
  readonly settings: ConnectionSettings;
  readonly prefix: string;
  readonly router: Router;
  /** When each queue, and each node, last failed to answer. */
  readonly #troubles = new Map<string | Link, number>();
  readonly #receipts: Receipts;
  readonly #closing = new AbortController();

  constructor(settings: ConnectionSettings) {
    this.settings = settings;
    this.prefix = checkPrefix(`${settings.target.options.keyPrefix ?? ''}${settings.prefix}`);
    this.router = new Router(settings.target);
    this.#receipts = new Receipts(settings.timeout + 120_000);
    setMaxListeners(0, this.#closing.signal);
  }

  /** The start of the names of a queue's keys and channels. */
  base(queue: string): string {
    return `${this.prefix}:{${queue}}:`;
  }

  /** When a queue or its node last failed to answer, by `performance.now()`. Trouble elsewhere does not count. */
  troubleAt(queue: string): number {
    return Math.max(...[queue, this.router.linkFor(queue)].map((place) => this.#troubles.get(place) ?? -Infinity));
  }

  /** Runs a script on one queue. `args` start at ARGV[2]. Strings in the reply are Buffers. */
  async call<Reply>(lua: Script, queue: string, args: Argument[] = [], options: CallOptions = {}): Promise<Reply> {
    const lane = lua.once ? this.#receipts.borrow(queue) : undefined;
    const receipt = lane ? this.#receipts.issue(lane) : '';
    try {
      return (await this.#persist(queue, options, (redis) => this.#run(redis, lua, queue, receipt, args))) as Reply;
    } finally {
      if (lane) this.#receipts.giveBack(queue, lane);
    }
  }

  /** Runs a script that replies with JSON. */
  async callJson<Reply>(lua: Script, queue: string, args?: Argument[], options?: CallOptions): Promise<Reply> {
    return JSON.parse((await this.call<Buffer>(lua, queue, args, options)).toString()) as Reply;
  }

  /** Runs a command that only reads and names no key, such as INFO, on the node that last served `queue`. */
  ask(queue: string, command: string, ...args: string[]): Promise<unknown> {
    return this.#persist(queue, {}, (redis) => redis.call(command, ...args));
  }

  /** Lists a queue and marks it as listed. The second listing undoes a deletion that came in between. */
  async register(queue: string, options?: CallOptions): Promise<void> {
    const watchedUntil = queue === SYSTEM ? '' : await this.call<Buffer>(REGISTER, SYSTEM, [queue], options);
    await this.call(CREATE, queue, [watchedUntil], options);
    if (queue !== SYSTEM) await this.call(REGISTER, SYSTEM, [queue], options);
  }

  /** Fails every call in flight. */
  async close(): Promise<void> {
    // After any trouble a copy of a call may still be on its way, and its receipt has to be there to meet it.
    if (this.#troubles.size === 0 && !this.#closing.signal.aborted) {
      const options = { deadline: performance.now() + 500 };
      await Promise.allSettled(
        [...this.#receipts.idleLanes()]
          .filter(([queue]) => this.router.linkFor(queue).socket)
          .map(([queue, lanes]) => this.call(FORGET_RECEIPTS, queue, [JSON.stringify(lanes)], options)),
      );
    }
    this.#closing.abort();
    this.router.close(new Error('The connection was closed'));
  }

  async #persist(queue: string, options: CallOptions, send: (redis: Redis) => Promise<unknown>): Promise<unknown> {
    const { timeout } = this.settings;
    const deadline = options.deadline ?? performance.now() + timeout;
    let [uncertain, patience] = [false, Math.ceil(timeout / 2)];
    let unreplicated: Error | undefined;
    for (let tries = 0; !this.#closing.signal.aborted; tries++) {
      const link = this.router.linkFor(queue);
      let sent = false;
      try {
        const redis = link.socket ?? (await this.#open(link, patience, deadline));
        sent = true;
        return await link.watch(send(redis), patience, deadline);
      } catch (thrown) {
        const error = thrown as Error;
        const failure = classify(error);
        // A script that ran just before its node was demoted shows only as a WAIT that failed.
        uncertain ||= sent && (failure === 'broken' || (failure === 'demoted' && this.settings.replicas > 0));
        if (failure === 'fatal' || (failure === 'moved' && !this.settings.target.seeds)) {
          throw explainReply(error, uncertain);
        }
        if (failure === 'unregistered') {
          await this.register(queue, options).catch((cause: StorageError) => {
            throw new StorageError(cause.code, cause.message, uncertain, cause.cause);
          });
          continue;
        }
        if (failure === 'moved') {
          this.router.moved(queue, error.message, link);
          if (tries < 2) continue;
        } else {
          this.#troubles.set(queue, performance.now());
          if (!isSlotMoving(error)) this.#troubles.set(link, performance.now());
          if (failure === 'demoted') link.drop(new Error('The node is no longer a primary'));
          if (failure !== 'later') this.router.failed(queue);
          if (error instanceof Silence) patience = Math.min(patience * 2, timeout * 2);
        }
        options.onRetry?.(error);
        const pause = Math.min(5 * 2 ** tries, 400) * (0.5 + Math.random());
        // The deadline may cut a last WAIT short, which is no silence of Redis.
        if (!(error instanceof Silence)) unreplicated = error instanceof Unreplicated ? error : undefined;
        if (performance.now() + pause >= deadline) throw this.#gaveUp(unreplicated ?? error, uncertain);
        await sleep(pause, undefined, { signal: this.#closing.signal }).catch(() => {});
      }
    }
    throw new StorageError('CLOSED', 'The connection to Redis has been closed.', uncertain);
  }

  async #open(link: Link, patience: number, deadline: number): Promise<Redis> {
    const redis = await link.watch(link.open(), patience, deadline);
    this.router.survey(link);
    return redis;
  }

  #run(redis: Redis, lua: Script, queue: string, receipt: string, args: Argument[]): Promise<unknown> {
    const base = this.base(queue);
    // Neither key ever exists. With two such keys Cluster refuses the call (TRYAGAIN) while the slot is moving, when
    // a script would see only some of the queue's keys.
    const head = this.settings.target.seeds ? [2, base, `${base}-`, receipt] : [1, base, receipt];
    const { replicas, timeout } = this.settings;
    const send = (command: string, code: string): Promise<unknown> => {
      const reply = redis.callBuffer(command, code, ...head, ...args);
      return lua.durable && replicas > 0 ? replicated(redis, reply, replicas, Math.ceil(timeout / 4)) : reply;
    };
    return send('evalsha', lua.sha).catch((error: Error) => {
      if (!error.message.startsWith('NOSCRIPT')) throw error;
      return send('eval', lua.source);
    });
  }

  #gaveUp(error: Error, uncertain: boolean): StorageError {
    const { target, timeout } = this.settings;
    const cause = new Error(error.message || (error as NodeJS.ErrnoException).code);
    if (error instanceof Unreplicated) {
      const message = `Only ${error.message} within ${timeout} ms. Check the replicas, or lower durability.`;
      return new StorageError('NOT_REPLICATED', message, true, cause);
    }
    const message = `Redis (${describeTarget(target)}) was not available within ${timeout} ms: ${cause.message}.`;
    return new StorageError('REDIS_UNAVAILABLE', `${message} Check that it runs and can be reached.`, uncertain, cause);
  }
}
