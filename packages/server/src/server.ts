import { Session } from '@millrace/client/internal';
import { MillraceError, type TaskDefinition } from '@millrace/core';
import { pino } from 'pino';
import { type AggregateFunction, type AggregateOptions, Aggregates } from './aggregator/index.js';
import type { ServerEvents } from './events.js';
import { type Handler, type Middleware, Router } from './handlers/router.js';
import { findProblems, type Health } from './health.js';
import { type Concurrency, parseConcurrency, parseServerOptions, type ServerOptions } from './options.js';
import { Reporter } from './reporter.js';
import { Runtime } from './runtime.js';
import type { ThreadHandler } from './threads/handler.js';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const runtimes = new WeakMap<Server, Runtime>();

/** The insides of a server, for the test kit. */
export function runtimeOf(server: Server): Runtime {
  return runtimes.get(server) as Runtime;
}

/**
 * Leases and runs tasks, and does its part of the upkeep. Run any number of them: none is special.
 *
 * @example
 * const server = new Server({ concurrency: 50, queues: { critical: 6, default: 3, low: 1 } });
 * server.handle(sendEmail, async ({ to }, ctx) => mailer.send(to, { signal: ctx.signal }));
 * await server.run();
 */
export class Server {
  /** How the server is named in a task's history and in the list of servers. */
  readonly id: string;
  readonly #router = new Router();
  readonly #aggregates = new Aggregates();
  readonly #reporter: Reporter;
  readonly #runtime: Runtime;
  #concurrency: { min: number; max: number };
  #status: Health['status'] = 'new';
  #starting: Promise<void> | undefined;
  #stopping: Promise<void> | undefined;
  /** Why the server could not start, if that showed only after `start()` had resolved. */
  #failure: unknown;

  constructor(options: ServerOptions = {}) {
    const config = parseServerOptions(options);
    const session = new Session(options);
    const reporter = new Reporter(options.logger || pino({ name: 'millrace', enabled: options.logger !== false }));
    this.#reporter = reporter;
    this.#runtime = new Runtime({ config, session, reporter, router: this.#router, aggregates: this.#aggregates });
    this.id = this.#runtime.host.id;
    this.#concurrency = config.concurrency;
    runtimes.set(this, this.#runtime);
  }

  /** Sets the handler of a type, or of a pattern such as `'report:*'`. The exact type wins, then the longest pattern. */
  handle<Payload, Result>(
    task: TaskDefinition<Payload, Result, never>,
    handler: Handler<Payload, NoInfer<Result>> | ThreadHandler,
  ): this;
  handle<Payload = unknown>(typeOrPattern: string, handler: Handler<Payload> | ThreadHandler): this;
  handle(task: unknown, handler: Handler<never> | ThreadHandler): this {
    this.#router.add(task, handler as Handler | ThreadHandler);
    this.#runtime.announce();
    return this;
  }

  /** Wraps every handler. The first that is added is the outermost. */
  use(middleware: Middleware): this {
    this.#router.use(middleware);
    return this;
  }

  /**
   * Combines the tasks of a type that share a `group` into one task.
   *
   * @example
   * server.aggregate(notify, { gracePeriod: '1m', maxSize: 100 }, (items, user) => digest.with({ user, items }));
   */
  aggregate<Payload>(
    task: TaskDefinition<Payload, unknown, never> | string,
    options: AggregateOptions,
    combine: AggregateFunction<Payload>,
  ): this {
    this.#aggregates.add(task, options, combine as AggregateFunction<never>);
    this.#runtime.announce();
    return this;
  }

  /** A listener that throws is logged and changes nothing. */
  on<Name extends keyof ServerEvents>(name: Name, listener: (event: ServerEvents[Name]) => unknown): this {
    this.#reporter.on(name, listener);
    return this;
  }

  off<Name extends keyof ServerEvents>(name: Name, listener: (event: ServerEvents[Name]) => unknown): this {
    this.#reporter.off(name, listener);
    return this;
  }

  /** Takes effect at once. With fewer slots, running tasks still finish. */
  setConcurrency(concurrency: Concurrency): void {
    this.#concurrency = parseConcurrency(concurrency, this.#runtime.host.config.withheld);
    if (this.#starting) this.#runtime.autoscaler.setRange(this.#concurrency);
    this.#runtime.announce();
  }

  /**
   * Resolves once the server is taking tasks. It fails for what waiting would not mend, such as a wrong password. If
   * Redis is down, it logs that, resolves after `timeout`, and begins when Redis is back.
   */
  start(): Promise<void> {
    if (this.#stopping) {
      return Promise.reject(new MillraceError('CLOSED', 'The server has been stopped. Make a new one to start again.'));
    }
    this.#starting ??= new Promise((resolve, reject) => {
      this.#start(resolve).then(resolve, reject);
    });
    return this.#starting;
  }

  /** Stops leasing, lets tasks finish until `shutdownTimeout`, hands the rest back and closes every connection. */
  stop(): Promise<void> {
    this.#stopping ??= Promise.resolve().then(() => this.#stop());
    return this.#stopping;
  }

  /** Starts, and resolves once the server has stopped: on SIGTERM, SIGINT or `stop()`. A second signal kills. */
  async run(): Promise<void> {
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      void this.stop();
    };
    const stopped = new Promise((resolve) => this.on('stopped', resolve));
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
    try {
      await this.start();
      await stopped;
    } finally {
      stop();
    }
    if (this.#failure) throw this.#failure;
  }

  /** Asks Redis, within two seconds. It never fails. */
  async health(): Promise<Health> {
    const problems = this.#status === 'running' ? await findProblems(this.#runtime) : [];
    if (this.#status !== 'running') problems.unshift(`The server is not running: it is ${this.#status}.`);
    const { running, limit } = this.#runtime.processor.slots;
    return { healthy: problems.length === 0, status: this.#status, problems, active: running, concurrency: limit };
  }

  async #start(onDelay: () => void): Promise<void> {
    this.#status = 'starting';
    this.#runtime.autoscaler.setRange(this.#concurrency);
    try {
      await this.#runtime.start(onDelay);
    } catch (error) {
      if (this.#stopping) return;
      this.#failure = error;
      this.#reporter.error('Starting the server', error);
      await this.stop();
      throw error;
    }
    if (this.#stopping) return;
    this.#status = 'running';
    this.#reporter.write('debug', { server: this.id }, 'The server has started');
    this.#reporter.emit('started', undefined);
  }

  async #stop(): Promise<void> {
    this.#status = 'stopping';
    this.#reporter.emit('stopping', undefined);
    await this.#runtime.stop();
    this.#status = 'stopped';
    this.#reporter.write('debug', { server: this.id }, 'The server has stopped');
    this.#reporter.emit('stopped', undefined);
  }
}
