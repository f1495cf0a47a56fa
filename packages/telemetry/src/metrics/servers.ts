import { wholeQueue } from '@millrace/core/internal';
import type { Server, TaskEvent } from '@millrace/server';
import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import { type Ending, OUTCOMES } from '../outcomes.js';
import { Bounded, OTHER } from './labels.js';
import { shared } from './shared.js';

export interface ServerMetricsSettings {
  /** In seconds. */
  buckets: number[];
  maxQueues: number;
  maxTypes: number;
}

/** The series of one type in one queue. */
interface Series {
  attempts: Record<Ending, Counter.Internal>;
  waiting: Histogram.Internal<string>;
  running: Histogram.Internal<string>;
}

/** Turns the events of servers into counters and histograms. */
export class ServerMetrics {
  readonly #watched = new WeakSet<Server>();
  readonly #live = new Set<Server>();
  readonly #series = new Map<string, Series>();
  readonly #queues: Bounded;
  readonly #types: Bounded;
  readonly #attempts: Counter;
  readonly #waiting: Histogram;
  readonly #running: Histogram;
  readonly #runaways: Counter;
  readonly #recovered: Counter;
  readonly #errors: Counter;

  constructor(registry: Registry, { buckets, maxQueues, maxTypes }: ServerMetricsSettings) {
    const registers = [registry];
    const counter = (name: string, help: string, labelNames: string[]): Counter =>
      new Counter({ name, help, labelNames, registers });
    const histogram = (name: string, help: string): Histogram =>
      new Histogram({ name, help, labelNames: ['queue', 'type'], buckets, registers });
    this.#queues = new Bounded(maxQueues);
    this.#types = new Bounded(maxTypes);
    this.#attempts = counter('millrace_attempts_total', 'Attempts that ended here.', ['queue', 'type', 'outcome']);
    this.#waiting = histogram('millrace_task_wait_seconds', 'From when a task was ready until an attempt began.');
    this.#running = histogram('millrace_task_run_seconds', 'How long attempts ran.');
    this.#runaways = counter('millrace_runaways_total', 'Handlers that ignored their signal.', ['queue']);
    this.#recovered = counter('millrace_recovered_total', 'Tasks taken back after their lease ran out.', ['queue']);
    this.#errors = counter('millrace_server_errors_total', 'Failures of loops, hooks and calls to Redis.', []);
    addHealthMetrics(registry, this.#live);
  }

  watch(server: Server): void {
    if (this.#watched.has(server)) return;
    this.#watched.add(server);
    this.#live.add(server);
    server.on('stopped', () => this.#live.delete(server));
    server.on('active', (task) => this.#seriesOf(task).waiting.observe(task.waited / 1000));
    for (const ending of Object.keys(OUTCOMES) as Ending[]) {
      server.on(ending, (task) => {
        const series = this.#seriesOf(task);
        series.attempts[ending].inc(1);
        // A task that ended without being started has no running time.
        if (task.duration > 0) series.running.observe(task.duration / 1000);
      });
    }
    server.on('runaway', ({ queue }) => this.#runaways.inc({ queue: this.#queueLabel(queue) }));
    server.on('recovered', ({ queue, count }) => this.#recovered.inc({ queue: this.#queueLabel(queue) }, count));
    server.on('error', () => this.#errors.inc());
  }

  #queueLabel(queue: string): string {
    return this.#queues.label(wholeQueue(queue));
  }

  #seriesOf(task: TaskEvent): Series {
    const queue = this.#queueLabel(task.queue);
    const key = `${queue} ${task.type}`;
    const known = this.#series.get(key);
    if (known) return known;
    if (this.#types.admits(key)) return this.#addSeries(queue, task.type);
    return this.#series.get(`${queue} ${OTHER}`) ?? this.#addSeries(queue, OTHER);
  }

  #addSeries(queue: string, type: string): Series {
    const attempts = {} as Series['attempts'];
    for (const [ending, outcome] of Object.entries(OUTCOMES)) {
      attempts[ending as Ending] = this.#attempts.labels(queue, type, outcome);
      // From zero, or `increase()` would miss the first failure.
      attempts[ending as Ending].inc(0);
    }
    const series = { attempts, waiting: this.#waiting.labels(queue, type), running: this.#running.labels(queue, type) };
    this.#series.set(`${queue} ${type}`, series);
    return series;
  }
}

function addHealthMetrics(registry: Registry, servers: ReadonlySet<Server>): void {
  const read = shared(() => Promise.all([...servers].map((server) => server.health())));
  const sum = (name: string, help: string, field: 'active' | 'concurrency' | 'healthy'): void => {
    const collect = async (): Promise<void> => {
      gauge.set((await read()).reduce((total, health) => total + Number(health[field]), 0));
    };
    const gauge: Gauge = new Gauge({ name, help, collect, registers: [registry] });
  };
  sum('millrace_tasks_running', 'Tasks that are running here.', 'active');
  sum('millrace_slots', 'How many tasks may run here at once.', 'concurrency');
  sum('millrace_servers_healthy', 'Servers in this process that are running and reach Redis.', 'healthy');
}
