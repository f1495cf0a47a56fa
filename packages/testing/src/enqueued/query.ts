import type { Duration, Instant, Metadata, Priority, TaskInfo, TaskState } from '@millrace/core';
import {
  asDefinition,
  checkKeys,
  checkOneOf,
  checkQueueOrPartition,
  checkText,
  invalid,
  PRIORITIES,
  parseDuration,
  parseInstant,
  patternMatcher,
  STATES,
  wholeQueue,
} from '@millrace/core/internal';
import { contains, type PartialPayload } from './partial.js';

/** Chooses tasks. A task must meet every condition that is given. */
export interface TaskMatch<Payload = unknown> {
  /** What the payload must contain, which may hold matchers such as `expect.any(String)`, or a test of it. */
  payload?: PartialPayload<Payload> | ((payload: Payload) => boolean);
  queue?: string;
  /** When it is to run: exactly, or in a range that includes its ends. */
  runAt?: Instant | { from?: Instant; to?: Instant };
  /** How long after its enqueue it is to run. */
  delay?: Duration;
  /** Default: any in which a task has not finished. */
  state?: TaskState;
  priority?: Priority;
  key?: string;
  group?: string;
  /** What the metadata must contain. */
  metadata?: Metadata;
}

/** For each condition by its name, whether a task meets it. */
export type Query = Map<string, (task: TaskInfo) => boolean>;

export const MATCH_OPTIONS = ['payload', 'queue', 'runAt', 'delay', 'state', 'priority', 'key', 'group', 'metadata'];

export function typeOf(task: unknown): string {
  return typeof task === 'string' ? checkText('type', task) : asDefinition(task).type;
}

export function parseQuery(type: string, match: TaskMatch): Query {
  const { payload, queue, runAt, delay, state, priority, metadata } = match;
  const query: Query = new Map();
  const isOfType = patternMatcher(type);
  query.set('type', (task) => isOfType(task.type));
  if (payload !== undefined) {
    const test = typeof payload === 'function' ? payload : (actual: unknown) => contains(actual, payload);
    query.set('payload', (task) => Boolean(test(task.payload)));
  }
  if (queue !== undefined) {
    checkQueueOrPartition(queue);
    query.set('queue', (task) => task.queue === queue || wholeQueue(task.queue) === queue);
  }
  if (runAt !== undefined) {
    const [from, to] = parseRange(runAt);
    query.set('runAt', (task) => task.runAt.getTime() >= from && task.runAt.getTime() <= to);
  }
  if (delay !== undefined) {
    const wanted = parseDuration('delay', delay);
    query.set('delay', (task) => task.runAt.getTime() - task.enqueuedAt.getTime() === wanted);
  }
  if (state !== undefined) checkOneOf('state', state, STATES);
  if (priority !== undefined) checkOneOf('priority', priority, PRIORITIES);
  for (const name of ['state', 'priority', 'key', 'group'] as const) {
    const wanted = match[name] === undefined ? undefined : checkText(name, match[name]);
    if (wanted !== undefined) query.set(name, (task) => task[name] === wanted);
  }
  if (metadata !== undefined) {
    if (typeof metadata !== 'object' || metadata === null) throw invalid('metadata', metadata, 'must be an object');
    query.set('metadata', (task) => contains(task.metadata, metadata));
  }
  return query;
}

/** The conditions that a task does not meet. One of another type is put to no further test. */
export function misses(query: Query, task: TaskInfo): string[] {
  if (!query.get('type')?.(task)) return ['type'];
  return [...query].filter(([, test]) => !test(task)).map(([name]) => name);
}

function parseRange(runAt: NonNullable<TaskMatch['runAt']>): [from: number, to: number] {
  if (Object.prototype.toString.call(runAt) !== '[object Object]') {
    const time = parseInstant('runAt', runAt);
    return [time, time];
  }
  const { from, to } = checkKeys('runAt', runAt as { from?: Instant; to?: Instant }, ['from', 'to']);
  const first = from === undefined ? -Infinity : parseInstant('runAt.from', from);
  const last = to === undefined ? Infinity : parseInstant('runAt.to', to);
  if (last < first) throw invalid('runAt.to', to, 'must not be before runAt.from');
  return [first, last];
}
