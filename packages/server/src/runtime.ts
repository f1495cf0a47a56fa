import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Session } from '@millrace/client/internal';
import { hasCode, type ServerDescription } from '@millrace/core/internal';
import { type Aggregates, startAggregator } from './aggregator/index.js';
import { startArchiver } from './archive/index.js';
import type { Router } from './handlers/router.js';
import type { Host } from './host.js';
import { startCourier } from './janitor/courier.js';
import { startJanitor } from './janitor/janitor.js';
import { Undertaker } from './janitor/undertaker.js';
import type { Loop } from './loops/loop.js';
import { Loops } from './loops/loops.js';
import type { ServerConfig } from './options.js';
import { beat } from './presence/heartbeat.js';
import { preflight } from './presence/preflight.js';
import { Roster } from './presence/roster.js';
import { Autoscaler } from './processor/autoscaler.js';
import { drain } from './processor/drain.js';
import { Processor } from './processor/processor.js';
import type { Reporter } from './reporter.js';
import { startScheduler } from './scheduler/index.js';

export interface Parts {
  config: ServerConfig;
  session: Session;
  reporter: Reporter;
  router: Router;
  aggregates: Aggregates;
}

/** For each of the last steps of a shutdown, none of which a task depends on. */
const FAREWELL = 1000;

/** Wires a server's roles together, and starts and stops them in order. */
export class Runtime {
  readonly parts: Parts;
  readonly host: Host;
  readonly processor: Processor;
  readonly autoscaler: Autoscaler;
  readonly roster: Roster;
  readonly undertaker: Undertaker;
  readonly #heartbeat: Loop;
  #startedAt = 0;
  #stopping = false;
  #onListening: (() => void) | undefined;

  constructor(parts: Parts) {
    const { config, session, reporter } = parts;
    const id = `${hostname()
      .replace(/[^\w.-]/g, '_')
      .slice(0, 40)}:${process.pid}:${randomBytes(4).toString('hex')}`;
    const loops = new Loops((name, error) => reporter.error(name, error));
    this.parts = parts;
    this.host = { id, config, broker: session.broker, session, reporter, hints: new EventEmitter(), loops };
    this.processor = new Processor(this.host, parts.router);
    this.autoscaler = new Autoscaler(this.host, this.processor);
    this.undertaker = new Undertaker(this.host);
    this.roster = new Roster(this.host, this.processor, () => {
      this.#heartbeat.wake();
      this.#onListening?.();
    });
    this.#heartbeat = loops.add('The heartbeat', () => beat(this.host, this.roster, this.#describe()));
  }

  /** Tells the other processes of a change in what the server does. */
  announce(): void {
    if (this.#startedAt > 0) this.#heartbeat.wake();
  }

  /** Fails for what waiting would not mend, such as a wrong password. If Redis is down, it calls `onDelay` and waits. */
  async start(onDelay: () => void): Promise<void> {
    const { host } = this;
    await Promise.all(this.parts.router.threaded.map((handler) => handler.check()));
    await this.#onceRedisAnswers(() => preflight(host), onDelay);
    if (this.#stopping) return;
    this.#startedAt = Date.now();
    startCourier(host);
    startAggregator(host, this.parts.aggregates);
    await startScheduler(host, host.config.schedules);
    if (host.config.archive) await startArchiver(host, host.config.archive);
    if (this.#stopping) return;

    // After the archiver, which claims a queue's finished tasks before the janitor can trim them.
    startJanitor(host);
    if (host.loops.pace.flows) await within(host.broker.connection.settings.timeout, this.processor.leases.start());
    if (this.#stopping) return;
    const listening = new Promise<void>((resolve) => {
      this.#onListening = resolve;
    });
    this.roster.start();
    await within(host.broker.connection.settings.timeout, listening);
    await this.#heartbeat.runNow();
    const { error } = this.#heartbeat;
    if (error && !hasCode(error, 'REDIS_UNAVAILABLE')) throw error;
  }

  /**
   * Leasing stops first, while renewal, cancels and the outbox still serve the tasks that are finishing. Then the loops
   * stop, so that no heartbeat follows the leaving. Closing the connections ends any call that is still waiting.
   */
  async stop(): Promise<void> {
    const { id, broker, session, config, loops, reporter } = this.host;
    this.#stopping = true;
    this.#onListening?.();
    this.announce();
    const unsettled = await drain(this.processor, config.shutdownTimeout);
    if (unsettled > 0) {
      reporter.warn('UNSETTLED', `Redis did not take the outcome of ${unsettled} tasks. They will run again.`);
    }
    await within(FAREWELL, this.undertaker.idle());
    this.roster.close();
    const loopsStopped = loops.stop();
    await within(FAREWELL, loopsStopped);
    if (this.#startedAt > 0) await broker.servers.leave(id, { deadline: performance.now() + FAREWELL }).catch(() => {});
    await within(FAREWELL, session.close());
    await broker.close();
    const threadsEnded = Promise.all(this.parts.router.threaded.map((handler) => handler.close()));
    await Promise.all([this.processor.close(), within(FAREWELL, threadsEnded), within(FAREWELL, loopsStopped)]);
  }

  async #onceRedisAnswers(call: () => Promise<void>, onDelay: () => void): Promise<void> {
    while (!this.#stopping) {
      try {
        return await call();
      } catch (error) {
        if (this.#stopping) return;
        if (!hasCode(error, 'REDIS_UNAVAILABLE')) throw error;
        this.host.reporter.warn(error.code, `${error.message} The server keeps trying.`);
        onDelay();
      }
    }
  }

  #describe(): ServerDescription {
    const { config, router, aggregates } = this.parts;
    return {
      id: this.host.id,
      host: hostname(),
      pid: process.pid,
      startedAt: this.#startedAt,
      status: this.#stopping ? 'stopping' : 'running',
      concurrency: this.processor.slots.limit,
      queues: Object.fromEntries(config.queues.map(({ pattern, weight }) => [pattern, weight])),
      strict: config.strict,
      handles: router.names(),
      aggregates: aggregates.types(),
    };
  }
}

/** Waits for a promise, but no longer than this. */
async function within(timeout: number, pending: Promise<unknown>): Promise<void> {
  const timer = new AbortController();
  await Promise.race([pending, sleep(timeout, undefined, { signal: timer.signal }).catch(() => {})]);
  timer.abort();
}
