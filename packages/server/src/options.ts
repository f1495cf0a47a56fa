import type { ConnectionOptions, Duration, Priority, TaskInfo } from '@millrace/core';
import {
  CONNECTION_OPTIONS,
  checkBoolean,
  checkFunction,
  checkInteger,
  checkKeys,
  checkPositive,
  checkQueueName,
  checkQueueOrPartition,
  invalid,
  MAX_TIMER,
  PRIORITIES,
  parseDuration,
} from '@millrace/core/internal';
import type { Logger } from 'pino';
import { type ArchiveOptions, checkArchiveOptions } from './archive/index.js';
import { checkDeclaredSchedules, type DeclaredSchedules } from './scheduler/index.js';

/** A number of slots, or a range in which the number follows the backlog. */
export type Concurrency = number | { min: number; max: number };

export interface QueueOptions {
  /** Default 1. */
  weight?: number;
  /** The most slots of this server that the queue may fill. */
  concurrency?: number;
}

export interface ServerOptions extends ConnectionOptions {
  /** How many tasks run at once. Default 10. */
  concurrency?: Concurrency;
  /** Names, or patterns such as `'tenant-*'`, with their weights. Default `{ default: 1 }`. */
  queues?: Record<string, number | QueueOptions> | readonly string[];
  /** Takes from a queue only when all with a greater weight are empty. */
  strict?: boolean;
  /** Slots that only tasks of that priority or a higher one may fill, such as `{ high: 5 }`. */
  reserve?: Partial<Record<Exclude<Priority, 'background'>, number>>;
  /** How long after a crash a task is given to another server. Default 30 s. */
  lease?: Duration;
  /** How long `stop()` lets running tasks finish. Default 25 s. */
  shutdownTimeout?: Duration;
  /** How long dead tasks are kept, and how many in a queue. Default 30 days and 100,000. */
  deadLetters?: { maxAge?: Duration; maxCount?: number };
  /** Called once a task is in the dead letters. It is not called again if it throws or the process dies. */
  onDead?: (task: TaskInfo) => unknown;
  /** Upserted at start. */
  schedules?: DeclaredSchedules;
  /** Moves finished tasks out of Redis. */
  archive?: ArchiveOptions;
  /** A pino logger, or false for none. */
  logger?: Logger | false;
}

export interface QueueRule {
  readonly pattern: string;
  readonly weight: number;
  readonly concurrency: number;
}

/** The options after checking. Durations are milliseconds. */
export interface ServerConfig {
  readonly concurrency: { min: number; max: number };
  readonly queues: readonly QueueRule[];
  readonly strict: boolean;
  /** For each priority, the slots that it may not fill. */
  readonly withheld: readonly number[] | undefined;
  readonly lease: number;
  readonly shutdownTimeout: number;
  readonly deadAge: number;
  readonly deadCount: number;
  readonly onDead: ServerOptions['onDead'];
  readonly schedules: ReturnType<typeof checkDeclaredSchedules>;
  readonly archive: ReturnType<typeof checkArchiveOptions> | undefined;
}

export const SERVER_OPTIONS = [
  ...CONNECTION_OPTIONS,
  ...['concurrency', 'queues', 'strict', 'reserve', 'lease', 'shutdownTimeout', 'deadLetters', 'onDead'],
  ...['schedules', 'archive', 'logger'],
];
const MAX_CONCURRENCY = 100_000;

export function parseServerOptions(options: ServerOptions): ServerConfig {
  const { logger, onDead, archive, deadLetters = {} } = checkKeys('the server options', options, SERVER_OPTIONS);
  if (logger !== undefined && logger !== false && typeof logger?.child !== 'function') {
    throw invalid('logger', logger, 'must be a pino logger or false');
  }
  const { maxAge = '30d', maxCount = 100_000 } = checkKeys('deadLetters', deadLetters, ['maxAge', 'maxCount']);
  const withheld = options.reserve === undefined ? undefined : parseReserve(options.reserve);
  return {
    concurrency: parseConcurrency(options.concurrency ?? 10, withheld),
    queues: parseQueues(options.queues ?? ['default']),
    strict: checkBoolean('strict', options.strict ?? false),
    withheld,
    lease: Math.min(parseDuration('lease', options.lease ?? '30s', 100), MAX_TIMER),
    shutdownTimeout: Math.min(parseDuration('shutdownTimeout', options.shutdownTimeout ?? '25s'), MAX_TIMER),
    deadAge: parseDuration('deadLetters.maxAge', maxAge, 1),
    deadCount: checkInteger('deadLetters.maxCount', maxCount, 1),
    onDead: onDead === undefined ? undefined : checkFunction('onDead', onDead),
    schedules: checkDeclaredSchedules(options.schedules),
    archive: archive === undefined ? undefined : checkArchiveOptions(archive),
  };
}

export function parseConcurrency(value: Concurrency, withheld: ServerConfig['withheld']): ServerConfig['concurrency'] {
  const isRange = typeof value === 'object' && value !== null;
  const range = isRange ? checkKeys('concurrency', value, ['min', 'max']) : { min: value, max: value };
  const min = checkInteger(isRange ? 'concurrency.min' : 'concurrency', range.min, 1, MAX_CONCURRENCY);
  const reserved = withheld?.at(-1) ?? 0;
  if (min <= reserved) throw invalid('concurrency', value, `must be more than the ${reserved} slots in 'reserve'`);
  return { min, max: checkInteger('concurrency.max', range.max, min, MAX_CONCURRENCY) };
}

function parseReserve(reserve: Partial<Record<Priority, number>>): number[] | undefined {
  checkKeys('reserve', reserve, PRIORITIES.slice(0, -1));
  let total = 0;
  const withheld = PRIORITIES.map((priority) => {
    const above = total;
    total += checkInteger(`reserve.${priority}`, reserve[priority] ?? 0, 0, MAX_CONCURRENCY);
    return above;
  });
  return total > 0 ? withheld : undefined;
}

function parseQueues(queues: NonNullable<ServerOptions['queues']>): QueueRule[] {
  if (typeof queues !== 'object') throw invalid('queues', queues, 'must give weights, such as { default: 1 }');
  const entries = Array.isArray(queues) ? queues.map((name) => [name, 1] as const) : Object.entries(queues);
  if (entries.length === 0) throw invalid('queues', queues, 'must name a queue');
  return entries.map(([pattern, given]) => {
    if (typeof pattern === 'string' && pattern.includes('*')) checkQueueName(pattern.replaceAll('*', '_'), 'queues');
    else checkQueueOrPartition(pattern, 'queues');
    const path = `queues.${pattern}`;
    const { weight = 1, concurrency }: QueueOptions =
      typeof given === 'object' ? checkKeys(path, given, ['weight', 'concurrency']) : { weight: given };
    return {
      pattern,
      weight: checkPositive(`The weight of ${path}`, weight),
      concurrency: concurrency === undefined ? Infinity : checkInteger(`${path}.concurrency`, concurrency, 1),
    };
  });
}
