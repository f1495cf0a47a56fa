import { checkPositive, invalid } from '../options/check.js';
import { checkText } from '../options/names.js';
import type { Intent, Label } from './parcel.js';
import { formatHeader, type StoredOptions } from './record.js';
import type { OfPayload, Settings } from './settings.js';

/** What a workflow or a merge adds to a task. */
export interface Additions {
  options?: Partial<StoredOptions>;
  intent?: Intent;
}

/** Whether tasks with these settings differ in their labels. */
export function dependsOnPayload({ key, group, cost, unique }: Settings): boolean {
  return unique !== undefined || [key, group, cost].some((setting) => typeof setting === 'function');
}

export function ofPayload<T>(setting: OfPayload<T>, payload: unknown): T {
  return typeof setting === 'function' ? (setting as (payload: unknown) => T)(payload) : setting;
}

export function makeLabel(type: string, settings: Settings, payload: unknown, additions: Additions = {}): Label {
  const options = { ...storedOptions(type, settings, payload), ...additions.options };
  const intent = JSON.stringify({ ...intentOf(settings), ...additions.intent });
  const plain = intent === '{}' && !settings.id && options.key === undefined && options.group === undefined;
  const header = formatHeader(options, settings.metadata);
  const route = plain ? (options.priority ?? 'normal') : intent;
  return { settings, options, route, header, headerBytes: Buffer.byteLength(header) };
}

function storedOptions(type: string, settings: Settings, payload: unknown): StoredOptions {
  const { priority, backoff, concurrency, ordered, rateLimit, exclusive } = settings;
  const limited = concurrency || ordered || rateLimit || exclusive || settings.refuseIfBusy;
  const ownKey = settings.key === undefined ? undefined : checkText('key', ofPayload(settings.key, payload));
  const group = settings.group === undefined ? undefined : checkText('group', ofPayload(settings.group, payload));
  const cost = checkPositive('cost', ofPayload(settings.cost ?? 1, payload));
  const tooSmall = rateLimit?.find(({ burst }) => burst < cost);
  if (tooSmall) throw invalid('cost', cost, `can never fit a rate limit whose burst is ${tooSmall.burst}`);
  if (ordered && concurrency !== undefined && concurrency > 1) {
    throw invalid('concurrency', concurrency, 'must be 1 or left out for an ordered task');
  }
  return {
    type,
    priority: priority === 'normal' ? undefined : priority,
    maxRetries: settings.maxRetries,
    backoff: typeof backoff === 'function' ? undefined : backoff,
    timeout: settings.timeout,
    deadline: settings.deadline,
    retention: settings.retention || undefined,
    throttle: settings.unique?.throttle || undefined,
    group,
    key: ownKey ?? (limited ? type : undefined),
    concurrency,
    ordered: ordered || undefined,
    rateLimit,
    cost: cost === 1 ? undefined : cost,
    exclusive: exclusive || undefined,
  };
}

function intentOf({ delay, runAt, unique, refuseIfBusy, dependsOn }: Settings): Intent {
  const onConflict = typeof unique?.onConflict === 'function' ? 'merge' : unique?.onConflict;
  return {
    // A debounced task that did not wait could never meet a duplicate.
    delay: (delay ?? (onConflict === 'debounce' ? unique?.ttl : 0)) || undefined,
    runAt,
    ttl: unique?.ttl,
    onConflict,
    refuseIfBusy: refuseIfBusy || undefined,
    dependsOn,
  };
}
