import type { Setting } from './contenders/contender.js';
import type { ContenderName } from './contenders/index.js';
import { drain, failsOneInTen, fanIn, returnsResult, waits } from './trials/drain.js';
import { enqueueFrom, enqueueInBulk } from './trials/enqueue.js';
import { longScripts, OPERATIONS } from './trials/long-scripts.js';
import type { Trial } from './trials/trial.js';
import { idle, lateness } from './trials/waiting.js';

export interface Scenario {
  /** For the command line. */
  name: string;
  trial: Trial;
  count: number;
  /** The figures to print, with their labels. */
  rows: Record<string, string>;
  /** Millrace is compared with the first. */
  peers: ContenderName[];
  setting?: Partial<Omit<Setting, 'redis'>>;
  topology?: 'delayed' | 'cluster';
  /** So long that it has one round and no warm-up. */
  once?: boolean;
}

const THREE_QUEUES = { queues: { critical: 6, default: 3, low: 1 } };
const BOTH: ContenderName[] = ['BullMQ', 'bee-queue'];
const ENCRYPTED: ContenderName[] = ['Millrace, encrypted'];

function rate(name: string, label: string, trial: Trial, count: number, more: Partial<Scenario> = {}): Scenario {
  return { name, trial, count, peers: BOTH, ...more, rows: { rate: `${label} (tasks/s)`, ...more.rows } };
}

const cpu = (what: string): Scenario['rows'] => ({ cpu: `Redis CPU for ${what} (µs)` });
const heap = (backlog: string): Scenario['rows'] => ({
  heap: `Worker's live heap after a backlog of ${backlog} (MiB)`,
});

export const SCENARIOS: Scenario[] = [
  rate('drain-100', 'Drain, concurrency 100', drain(100), 60_000, { rows: cpu('a drained task, concurrency 100') }),
  rate('drain-10', 'Drain, concurrency 10', drain(10), 30_000, { rows: cpu('a drained task, concurrency 10') }),
  rate('drain-1', 'Drain, concurrency 1', drain(1), 10_000, { rows: cpu('a drained task, concurrency 1') }),
  rate('enqueue-1', 'Enqueue, one at a time', enqueueFrom(1), 10_000, { rows: cpu('a lone enqueue') }),
  rate('enqueue-100', 'Enqueue, 100 callers at once', enqueueFrom(100), 40_000),
  rate('enqueue-many', 'Enqueue in bulk', enqueueInBulk(), 60_000, {
    rows: { ...cpu('an enqueue in bulk'), bytes: 'Bytes for a waiting task' },
  }),
  {
    name: 'latency',
    trial: lateness(0, 2),
    count: 1000,
    peers: BOTH,
    rows: { median: 'Enqueue to handler start, median (ms)', p99: 'Enqueue to handler start, p99 (ms)' },
  },
  {
    name: 'lateness',
    trial: lateness(100, 23),
    count: 100,
    peers: ['BullMQ'],
    rows: { median: 'Lateness of a 100 ms delay, median (ms)', p99: 'Lateness of a 100 ms delay, p99 (ms)' },
  },
  {
    name: 'idle',
    trial: idle,
    count: 60,
    peers: ['BullMQ'],
    setting: THREE_QUEUES,
    once: true,
    rows: { trips: 'Idle on three queues (round trips a minute)' },
  },

  rate('weighted', 'Three weighted queues', drain(100), 30_000, { setting: THREE_QUEUES }),
  rate('waits', 'Handlers that wait 1 to 20 ms', drain(100, waits), 10_000),
  rate('failures', '10% of tasks fail once', drain(100, failsOneInTen), 20_000, { setting: { retry: true } }),
  rate('large', '10 KB payloads', drain(100, undefined, 10_000), 10_000),
  rate('large-enqueue', '10 KB payloads, enqueue in bulk', enqueueInBulk(10_000), 10_000),
  rate('results', 'Results kept', drain(100, returnsResult), 20_000, {
    setting: { keepResults: true },
    rows: cpu('a task whose result is kept'),
  }),
  rate('network', '1 ms of added network delay', drain(100), 20_000, { topology: 'delayed' }),
  rate('cluster', 'Three queues on a three-node Cluster', drain(100), 30_000, {
    peers: ['BullMQ'],
    setting: THREE_QUEUES,
    topology: 'cluster',
  }),

  rate('ordered', 'Ordered over 1,000 keys', drain(100), 30_000, {
    peers: ['GroupMQ'],
    setting: { orderedKeys: 1000 },
    rows: cpu('an ordered task'),
  }),
  rate('fan-in', 'A fan-in of 10,000', fanIn, 10_000, { peers: ['BullMQ'] }),
  rate('encrypted-enqueue', 'Enqueue in bulk, 90 bytes', enqueueInBulk(), 50_000, { peers: ENCRYPTED }),
  rate('encrypted-drain', 'Drain, 90 bytes', drain(100), 50_000, { peers: ENCRYPTED }),
  rate('encrypted-large', 'Drain, 10 KB', drain(100, undefined, 10_000), 10_000, { peers: ENCRYPTED }),

  rate('backlog-small', 'Drain, backlog of 100,000', drain(100), 100_000, { peers: [], rows: heap('100,000') }),
  rate('backlog-large', 'Drain, backlog of 1,000,000', drain(100), 1_000_000, { peers: [], rows: heap('1,000,000') }),
  {
    name: 'long-scripts',
    trial: longScripts,
    count: 1_000_000,
    peers: [],
    once: true,
    rows: {
      ...Object.fromEntries(OPERATIONS.map((name) => [name, `Longest script, 1,000,000 tasks: ${name} (ms)`])),
      logged: 'Scripts of 1 ms or more in all of those',
      median: 'Their median (ms)',
      over: 'Those over 20 ms',
    },
  },
];
