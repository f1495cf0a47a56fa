import {
  type Checkpoint,
  checkInteger,
  checkKeys,
  checkOneOf,
  invalid,
  PRIORITIES,
  parseJson,
  parseRateLimit,
  type QueueChanges,
  type QueueReading,
  STATES,
} from '@millrace/core/internal';
import type { HistoryOptions, LimitChanges, QueueLimits, QueueStats, Throughput } from './queue-types.js';
import { mapInTurn, type Scope } from './scope.js';

const PERIODS = {
  minute: { length: 60_000, usual: 60, kept: 1440 },
  day: { length: 86_400_000, usual: 30, kept: 90 },
};

export async function readStats(scope: Scope, queue: string): Promise<QueueStats> {
  return sumParts(scope, queue, await scope.parts(queue));
}

export async function readOverview(scope: Scope): Promise<QueueStats[]> {
  const catalogue = await scope.catalogue();
  return mapInTurn([...catalogue.keys()].sort(), (queue) => sumParts(scope, queue, catalogue.get(queue) ?? []));
}

async function sumParts(scope: Scope, queue: string, parts: string[]): Promise<QueueStats> {
  const readings = await mapInTurn(parts, (part) => scope.gauges.read(part));
  const sum = (of: (reading: QueueReading) => unknown): number =>
    readings.reduce((total, reading) => total + Number(of(reading) ?? 0), 0);
  const max = (of: (reading: QueueReading) => unknown): number =>
    Math.max(...readings.map((reading) => Number(of(reading) ?? 0)));
  const sumEach = <Name extends string>(names: readonly Name[], of: (reading: QueueReading) => Record<Name, number>) =>
    Object.fromEntries(names.map((name) => [name, sum((reading) => of(reading)[name])])) as Record<Name, number>;

  const [now, heldUntil, failed] = [max((r) => r.now), max((r) => r.meta.heldUntil), sum((r) => r.meta.failed)];
  return {
    queue,
    ...sumEach(STATES, (r) => r.counts),
    partitions: parts.filter((part) => part !== queue),
    paused: readings.every((r) => r.meta.paused !== undefined),
    ...(heldUntil > now && { heldUntil: new Date(heldUntil) }),
    priorities: sumEach(PRIORITIES, (r) => r.priorities),
    oldestPendingAge: max((r) => r.oldestPendingAge),
    limits: Object.assign({}, ...readings.map(readLimits)),
    keys: sum((r) => r.keys),
    totals: {
      processed: sum((r) => r.meta.completed) + failed,
      failed,
      died: sum((r) => r.meta.died),
      trimmed: sum((r) => r.meta.trimmed),
    },
    at: new Date(now),
  };
}

function readLimits({ meta: { concurrency, rateLimit, maxPending } }: QueueReading): QueueLimits {
  return {
    ...(concurrency !== undefined && { concurrency: Number(concurrency) }),
    ...(rateLimit !== undefined && { rateLimit: parseJson(String(rateLimit)) }),
    ...(maxPending !== undefined && { maxPending: Number(maxPending) }),
  };
}

export async function readHistory(scope: Scope, queue: string, options: HistoryOptions): Promise<Throughput[]> {
  checkKeys('the history options', options, ['period', 'count']);
  const period = checkOneOf('period', options.period ?? 'minute', ['minute', 'day'] as const);
  const { length, usual, kept } = PERIODS[period];
  const count = checkInteger('count', options.count ?? usual, 1, kept);
  const series = await mapInTurn(await scope.parts(queue), (part) => scope.gauges.checkpoints(part, period, count));

  const now = Math.max(...series.map((checkpoints) => checkpoints.at(-1)?.time ?? 0));
  const first = now - (now % length) - (count - 1) * length;
  const history = Array.from({ length: count }, (_, i) => ({
    start: new Date(first + i * length),
    processed: 0,
    failed: 0,
  }));
  for (const checkpoints of series) {
    for (let i = 1; i < checkpoints.length; i++) {
      const [from, to] = [checkpoints[i - 1], checkpoints[i]] as [Checkpoint, Checkpoint];
      const figures = history[(from.time - first) / length];
      if (!figures) continue;
      figures.failed += to.failed - from.failed;
      figures.processed += to.failed - from.failed + to.completed - from.completed;
    }
  }
  return history;
}

async function configure(scope: Scope, queue: string, changes: QueueChanges): Promise<void> {
  await mapInTurn(await scope.parts(queue), (part) => scope.broker.queues.configure(part, changes));
}

export function pauseQueue(scope: Scope, queue: string, paused: boolean): Promise<void> {
  return configure(scope, queue, paused ? { paused: 1 } : { paused: null, heldUntil: null });
}

export async function setLimits(scope: Scope, queue: string, limits: LimitChanges): Promise<void> {
  const { concurrency, rateLimit, maxPending } = checkKeys('the limits', limits, [
    'concurrency',
    'rateLimit',
    'maxPending',
  ]);
  const parse = <T>(value: unknown, check: () => T): T | null | undefined =>
    value === undefined || value === null ? value : check();
  const rules = parse(rateLimit, () => parseRateLimit(rateLimit));
  if (rules?.some(({ burst }) => burst < 1)) throw invalid('rateLimit', rateLimit, 'must have a burst of 1 or more');
  await configure(scope, queue, {
    concurrency: parse(concurrency, () => checkInteger('concurrency', concurrency, 1)),
    rateLimit: rules,
    maxPending: parse(maxPending, () => checkInteger('maxPending', maxPending, 1)),
  });
}
