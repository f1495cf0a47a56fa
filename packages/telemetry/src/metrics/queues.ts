import type { Inspector, QueueStats, ServerInfo } from '@millrace/client';
import { STATES } from '@millrace/core/internal';
import { Counter, Gauge, type Registry } from 'prom-client';
import { workersOf } from '../workers.js';
import { Bounded } from './labels.js';
import { shared } from './shared.js';

interface Reading {
  /** By label. Only `(other)` has more than one. */
  queues: Map<string, QueueStats[]>;
  servers: ServerInfo[];
}

interface MetricSettings {
  name: string;
  help: string;
  labelNames: string[];
  collect: () => Promise<void>;
  registers: Registry[];
}

const TOTALS = {
  processed: 'Attempts that succeeded or failed, on any server.',
  failed: 'Attempts that failed, on any server.',
  died: 'Tasks that went to the dead letters.',
  trimmed: 'Dead tasks that were removed for their age or number.',
} as const;

/** Adds what Redis knows of all queues. Every process that has these reports the same values. */
export function addQueueMetrics(registry: Registry, inspector: Inspector, maxQueues: number): void {
  const labels = new Bounded(maxQueues);
  const read = shared(() => takeReading(inspector, labels).catch(() => undefined));

  /** Without a reading the metric has no series, which is truer than old values. */
  function add<Metric extends Gauge | Counter>(
    Kind: new (settings: MetricSettings) => Metric,
    [name, help, ...extraLabels]: [string, string, ...string[]],
    fill: (metric: Metric, queue: string, stats: QueueStats[], servers: ServerInfo[]) => void,
  ): void {
    const collect = async (): Promise<void> => {
      const reading = await read();
      metric.reset();
      if (reading) for (const [queue, stats] of reading.queues) fill(metric, queue, stats, reading.servers);
    };
    const metric = new Kind({ name, help, labelNames: ['queue', ...extraLabels], collect, registers: [registry] });
  }

  const up: Gauge = new Gauge({
    name: 'millrace_redis_up',
    help: 'Whether the queues could be read for this scrape.',
    collect: async () => up.set((await read()) ? 1 : 0),
    registers: [registry],
  });
  add<Gauge>(Gauge, ['millrace_queue_tasks', 'Tasks in each state.', 'state'], (gauge, queue, stats) => {
    for (const state of STATES) gauge.set({ queue, state }, sum(stats.map((one) => one[state])));
  });
  add<Gauge>(
    Gauge,
    ['millrace_queue_oldest_pending_seconds', 'For how long the oldest pending task has been ready.'],
    (gauge, queue, stats) => gauge.set({ queue }, Math.max(...stats.map((one) => one.oldestPendingAge)) / 1000),
  );
  add<Gauge>(Gauge, ['millrace_queue_paused', 'Whether the queue is paused.'], (gauge, queue, stats) =>
    gauge.set({ queue }, stats.some((one) => one.paused) ? 1 : 0),
  );
  add<Gauge>(Gauge, ['millrace_queue_workers', 'Servers that take from the queue.'], (gauge, queue, stats, servers) =>
    gauge.set({ queue }, Math.min(...stats.map((one) => workersOf(one, servers)))),
  );
  for (const [total, help] of Object.entries(TOTALS) as [keyof typeof TOTALS, string][]) {
    add<Counter>(Counter, [`millrace_queue_${total}_total`, help], (counter, queue, stats) =>
      counter.inc({ queue }, sum(stats.map((one) => one.totals[total]))),
    );
  }
}

async function takeReading(inspector: Inspector, labels: Bounded): Promise<Reading> {
  const [overview, servers] = await Promise.all([inspector.overview(), inspector.servers()]);
  labels.keepOnly(new Set(overview.map(({ queue }) => queue)));
  const queues = new Map<string, QueueStats[]>();
  for (const stats of overview) {
    const label = labels.label(stats.queue);
    if (!queues.get(label)?.push(stats)) queues.set(label, [stats]);
  }
  return { queues, servers };
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
