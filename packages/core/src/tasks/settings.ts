import { types } from 'node:util';
import { checkBoolean, checkInteger, checkKeys, checkOneOf, checkPositive, invalid } from '../options/check.js';
import { checkQueueName, checkQueueOrPartition, checkText } from '../options/names.js';
import { isInstantText, parseDuration, parseInstant } from '../options/time.js';
import { parseBackoff, type StoredBackoff } from './backoff.js';
import {
  type BackoffFunction,
  type Metadata,
  PRIORITIES,
  type Priority,
  type RateLimit,
  type TaskOptions,
  type TaskRef,
  type UniqueDefinition,
} from './options.js';

export type OfPayload<T> = T | ((payload: unknown) => T);

export interface StoredRateLimit {
  limit: number;
  per: number;
  burst: number;
}

export interface UniqueSettings {
  ttl: number;
  key: OfPayload<string> | undefined;
  onConflict: 'ignore' | 'replace' | 'debounce' | ((waiting: unknown, incoming: unknown) => unknown);
  throttle: boolean;
}

/** Task options after checking: durations and times are milliseconds, and what was not given is absent. */
export interface Settings
  extends Pick<TaskOptions, 'queue' | 'partitions' | 'id' | 'maxRetries' | 'concurrency' | 'metadata'>,
    Pick<TaskOptions, 'ordered' | 'exclusive' | 'refuseIfBusy'> {
  delay?: number;
  runAt?: number;
  priority?: Priority;
  backoff?: StoredBackoff | BackoffFunction;
  timeout?: number;
  deadline?: { at: number } | { after: number };
  retention?: number;
  unique?: UniqueSettings;
  group?: OfPayload<string>;
  key?: OfPayload<string>;
  rateLimit?: StoredRateLimit[];
  cost?: OfPayload<number>;
  waitIfFull?: number;
  dependsOn?: TaskRef[];
}

export const MAX_METADATA_BYTES = 8192;
/** A number this large is a time, in 2001 or later, and not a duration of over 30 years. */
const SMALLEST_INSTANT = 1e12;

const PARSERS: { [Name in keyof Required<Settings>]: (value: unknown) => Settings[Name] } = {
  queue: (value) => checkQueueName(value),
  partitions: (value) => checkInteger('partitions', value, 1, 256),
  id: (value) => checkText('id', value),
  delay: (value) => parseDuration('delay', value),
  runAt: (value) => parseInstant('runAt', value),
  priority: (value) => checkOneOf('priority', value, PRIORITIES),
  maxRetries: (value) => checkInteger('maxRetries', value, 0, 100_000),
  backoff: parseBackoff,
  timeout: (value) => parseDuration('timeout', value, 1),
  deadline: parseDeadline,
  retention: (value) => parseDuration('retention', value),
  unique: parseUnique,
  group: (value) => checkText('group', value),
  key: (value) => checkText('key', value),
  concurrency: (value) => checkInteger('concurrency', value, 1),
  ordered: (value) => checkBoolean('ordered', value),
  rateLimit: parseRateLimit,
  cost: (value) => checkPositive('cost', value),
  exclusive: (value) => checkBoolean('exclusive', value),
  refuseIfBusy: (value) => checkBoolean('refuseIfBusy', value),
  waitIfFull: (value) => parseDuration('waitIfFull', value),
  dependsOn: parseDependencies,
  metadata: parseMetadata,
};

export const TASK_OPTIONS = Object.keys(PARSERS);
const MAY_BE_FUNCTIONS = ['backoff', 'key', 'group', 'cost'];

/** Checks the values of task options whose names have been checked. */
export function parseSettings(options: object, onDefinition: boolean): Settings {
  const settings: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const kept = onDefinition && typeof value === 'function' && MAY_BE_FUNCTIONS.includes(name);
    settings[name] = kept ? value : PARSERS[name as keyof Settings](value);
  }
  const { delay, runAt, unique } = settings as Settings;
  if (delay !== undefined && runAt !== undefined) throw invalid('delay', delay, 'cannot be given with runAt');
  if (!onDefinition && typeof unique?.onConflict === 'function') {
    throw invalid('unique.onConflict', unique.onConflict, 'can be a function only on the definition');
  }
  return settings as Settings;
}

/** A definition's settings with those of one task on top. */
export function overrideSettings(defaults: Settings, options: TaskOptions): Settings {
  const overrides = parseSettings(checkKeys('the task options', options, TASK_OPTIONS), false);
  const settings = { ...defaults, ...overrides };
  if (defaults.metadata && overrides.metadata) {
    settings.metadata = parseMetadata({ ...defaults.metadata, ...overrides.metadata });
  }
  return settings;
}

function parseDeadline(value: unknown): Settings['deadline'] {
  const absolute =
    types.isDate(value) || isInstantText(value) || (typeof value === 'number' && value >= SMALLEST_INSTANT);
  return absolute ? { at: parseInstant('deadline', value) } : { after: parseDuration('deadline', value, 1) };
}

function parseUnique(value: unknown): UniqueSettings {
  const known = ['ttl', 'key', 'onConflict', 'throttle'];
  const unique = checkKeys('unique', value as UniqueDefinition<unknown, unknown>, known);
  const { key, onConflict = 'ignore' } = unique;
  return {
    ttl: parseDuration('unique.ttl', unique.ttl, 1),
    key: key === undefined || typeof key === 'function' ? key : checkText('unique.key', key),
    onConflict:
      typeof onConflict === 'function'
        ? onConflict
        : checkOneOf('unique.onConflict', onConflict, ['ignore', 'replace', 'debounce'] as const),
    throttle: checkBoolean('unique.throttle', unique.throttle ?? false),
  };
}

export function parseRateLimit(value: unknown): StoredRateLimit[] {
  const rules = (Array.isArray(value) ? value : [value]) as RateLimit[];
  if (rules.length === 0 || rules.length > 8) throw invalid('rateLimit', value, 'must list 1 to 8 limits');
  return rules.map((rule) => {
    const limit = checkPositive('rateLimit.limit', checkKeys('rateLimit', rule, ['limit', 'per', 'burst']).limit);
    const burst = checkPositive('rateLimit.burst', rule.burst ?? Math.max(1, limit));
    const per = parseDuration('rateLimit.per', rule.per, 1);
    if ((burst * per) / limit > SMALLEST_INSTANT) throw invalid('rateLimit', rule, 'must refill within 30 years');
    return { limit, per, burst };
  });
}

function parseDependencies(value: unknown): TaskRef[] | undefined {
  const tasks = (Array.isArray(value) ? value : [value]) as (TaskRef | null)[];
  if (tasks.length > 1000) throw invalid('dependsOn', value, 'may list 1,000 tasks (use a workflow for more)');
  const refs = tasks.map((task) => {
    if (typeof task !== 'object' || task === null) throw invalid('dependsOn', task, 'must be handles or { queue, id }');
    return { queue: checkQueueOrPartition(task.queue, 'dependsOn.queue'), id: checkText('dependsOn.id', task.id) };
  });
  return refs.length > 0 ? refs : undefined;
}

export function parseMetadata(value: unknown): Metadata {
  if (Object.prototype.toString.call(value) !== '[object Object]')
    throw invalid('metadata', value, 'must be an object');
  const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
  for (const [name, item] of entries) {
    if (item === null || typeof item === 'string' || typeof item === 'boolean' || Number.isFinite(item)) continue;
    throw invalid(`metadata.${name}`, item, 'must be text, a number, a boolean or null');
  }
  const metadata = Object.fromEntries(entries) as Metadata;
  if (Buffer.byteLength(JSON.stringify(metadata)) <= MAX_METADATA_BYTES) return metadata;
  throw invalid('metadata', value, 'must be at most 8 KiB as JSON (put the rest in the payload)');
}
