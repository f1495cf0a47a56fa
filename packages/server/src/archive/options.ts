import type { Duration } from '@millrace/core';
import {
  ARCHIVED_STATES,
  type ArchivedState,
  type ArchiveSink,
  checkKeys,
  invalid,
  MAX_TIMER,
  parseDuration,
  toSink,
  toStore,
} from '@millrace/core/internal';

interface ArchivePolicy {
  /** Purges tasks from the archive this long after they finished. Default: never. */
  keepFor?: Duration;
}

/**
 * Moves the finished tasks of the server's queues out of Redis. A state that is left out is not archived.
 *
 * @example
 * new Server({ archive: { store: '/var/lib/millrace', completed: { keepFor: '90d' }, dead: { after: '7d' } } });
 */
export interface ArchiveOptions {
  /** A folder, or a sink of your own. */
  store: string | ArchiveSink;
  /** Archives these when their `retention` ends. A task without one is never kept, and so is not archived. */
  completed?: boolean | ArchivePolicy;
  cancelled?: boolean | ArchivePolicy;
  /** Archives dead tasks when `deadLetters` would remove them, or this long `after` they died. */
  dead?: boolean | (ArchivePolicy & { after?: Duration });
  /** How often to look for tasks that are due. Default 1 min. */
  interval?: Duration;
  /** How long writing a batch may take, and so how long other servers wait for one that has crashed. Default 1 min. */
  timeout?: Duration;
}

export interface StatePolicy {
  readonly state: ArchivedState;
  readonly after: number | undefined;
  readonly keepFor: number | undefined;
}

export interface ArchiveConfig {
  readonly sink: ArchiveSink;
  readonly policies: readonly StatePolicy[];
  readonly interval: number;
  readonly timeout: number;
}

/** Each pass renews the claim, and the janitor warns of one that is two hours old. */
const MAX_INTERVAL = 3_600_000;

/** Checks the option, in the server's constructor. */
export function checkArchiveOptions(option: ArchiveOptions): ArchiveConfig {
  const { store } = checkKeys('archive', option, ['store', ...ARCHIVED_STATES, 'interval', 'timeout']);
  const policies = ARCHIVED_STATES.flatMap((state) => parsePolicy(state, option[state] ?? false));
  if (policies.length === 0) {
    throw invalid('archive', Object.keys(option), 'must turn on a state, as in { store, completed: true, dead: true }');
  }
  const interval = parseDuration('archive.interval', option.interval ?? '1m', 10);
  if (interval > MAX_INTERVAL) throw invalid('archive.interval', option.interval, 'must be 1 hour at most');
  const purges = policies.some(({ keepFor }) => keepFor !== undefined);
  return {
    sink: (purges ? toStore : toSink)('archive.store', store),
    policies,
    interval,
    timeout: Math.min(parseDuration('archive.timeout', option.timeout ?? '1m', 10), MAX_TIMER),
  };
}

function parsePolicy(state: ArchivedState, given: NonNullable<ArchiveOptions['dead']>): StatePolicy[] {
  if (given === false) return [];
  const path = `archive.${state}`;
  const { after, keepFor } = checkKeys(path, given === true ? {} : given, ['after', 'keepFor']);
  if (after !== undefined && state !== 'dead') {
    throw invalid(`${path}.after`, after, `must be left out: a ${state} task goes when its 'retention' ends`);
  }
  const duration = (name: string, value: Duration | undefined, min: number): number | undefined =>
    value === undefined ? undefined : parseDuration(`${path}.${name}`, value, min);
  return [{ state, after: duration('after', after, 0), keepFor: duration('keepFor', keepFor, 1) }];
}
