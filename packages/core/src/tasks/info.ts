import { MillraceError } from '../errors.js';
import { readLinks, type TaskLinks } from '../workflows/links.js';
import type { StoredBackoff } from './backoff.js';
import { type ErrorInfo, toErrorInfo } from './error-info.js';
import { DEFAULT_MAX_RETRIES, DEFAULT_TIMEOUT, type Metadata, type Priority, type TaskState } from './options.js';
import { type StoredOptions, TaskRecord } from './record.js';
import type { Serializer, ValuePart } from './serializer.js';
import type { StoredRateLimit } from './settings.js';
import type { Snapshot } from './snapshot.js';

/** One run of a task. */
export interface Attempt {
  /** From 1. */
  attempt: number;
  /** `'lost'` means that its lease ran out. */
  outcome: 'completed' | 'failed' | 'lost' | 'cancelled';
  server: string;
  startedAt: Date;
  endedAt: Date;
  error?: ErrorInfo;
}

export interface LogLine {
  at: Date;
  message: string;
}

/** All that is known about a stored task. Durations are milliseconds. */
export interface TaskInfo<Result = unknown> extends TaskLinks {
  id: string;
  queue: string;
  type: string;
  state: TaskState;
  payload: unknown;
  /**
   * Why the payload is not shown: `MISSING_KEY` if it is encrypted, `PAYLOAD_TOO_LARGE` in a list, and so on. `preview`
   * is what a codec has left readable, such as the fields that it does not encrypt.
   */
  unreadable?: { code: string; message: string; preview?: unknown };
  /** The size of the stored record. */
  bytes: number;
  metadata: Metadata;
  priority: Priority;
  maxRetries: number;
  timeout: number;
  backoff?: StoredBackoff;
  deadline?: Date;
  retention?: number;
  unique: boolean;
  group?: string;
  key?: string;
  concurrency?: number;
  ordered: boolean;
  rateLimit?: StoredRateLimit[];
  cost?: number;
  exclusive: boolean;
  enqueuedAt: Date;
  /** When it last became, or will become, ready to run. */
  runAt: Date;
  /** While it is active: since when, and on which server. */
  startedAt?: Date;
  server?: string;
  finishedAt?: Date;
  /** When a completed or cancelled task will be removed. */
  expiresAt?: Date;
  /** How many attempts have failed. */
  failures: number;
  /** The last ten. */
  attempts: Attempt[];
  /** The last error. */
  error?: ErrorInfo;
  result?: Result;
  progress?: unknown;
  /** The last 100 lines. Empty in lists. */
  log: LogLine[];
  cancelReason?: string;
}

/** Never throws for what is in Redis: a task that cannot be read says so in `unreadable`. */
export async function describeTask(snapshot: Snapshot, serializer: Serializer): Promise<TaskInfo> {
  const { state, details, lease } = snapshot;
  let record: TaskRecord | undefined;
  let unreadable: TaskInfo['unreadable'];
  const attempt = async (read: () => unknown): Promise<unknown> => {
    try {
      return await read();
    } catch (error) {
      const { code = 'CORRUPT_RECORD', message } = toErrorInfo(error);
      unreadable ??= { code, message };
      return undefined;
    }
  };
  const payload = await attempt(() => {
    record = new TaskRecord(snapshot.record);
    if (snapshot.record.length === snapshot.bytes)
      return serializer.read(record.payload, record.options.type, 'payload');
    throw new MillraceError('PAYLOAD_TOO_LARGE', 'The payload is too large for a list. Get the task to see it.');
  });
  const preview = unreadable && record && serializer.preview(record.payload);
  if (unreadable && preview !== undefined) unreadable.preview = preview;
  const options: StoredOptions = record?.options ?? { type: '' };
  const readDetail = (field: 'result' | 'progress'): Promise<unknown> | undefined => {
    const bytes = details.get(field);
    return bytes?.length ? attempt(() => serializer.read(bytes, options.type, field satisfies ValuePart)) : undefined;
  };
  const [result, progress] = [await readDetail('result'), await readDetail('progress')];
  const retained = state === 'completed' || state === 'cancelled';
  const info: TaskInfo = {
    id: snapshot.id,
    queue: snapshot.queue,
    state,
    payload,
    ...describeOptions(options),
    ...readLinks(options, details),
    unreadable,
    bytes: snapshot.bytes,
    metadata: record?.readMetadata() ?? {},
    deadline: dateOf(record?.deadline),
    enqueuedAt: new Date(record?.enqueuedAt ?? 0),
    runAt: new Date(record?.readyAt ?? 0),
    startedAt: dateOf(lease?.leasedAt),
    server: lease?.server,
    finishedAt: retained || state === 'dead' ? dateOf(Number(details.get('finishedAt'))) : undefined,
    expiresAt: retained ? dateOf(snapshot.score) : undefined,
    failures: record?.failures ?? 0,
    attempts: readAttempts(details.get('attempts')),
    error: parseJson<ErrorInfo>(details.get('error')?.toString()),
    result: state === 'completed' ? result : undefined,
    progress,
    log: readLog(details),
    cancelReason: state === 'cancelled' ? details.get('reason')?.toString() : undefined,
  };
  const given = Object.entries(info).filter(([name, value]) => value !== undefined || name === 'payload');
  return Object.fromEntries(given) as unknown as TaskInfo;
}

function describeOptions(options: StoredOptions) {
  const { type, backoff, retention, group, key, concurrency, rateLimit, cost } = options;
  return {
    ...{ type, backoff, retention, group, key, concurrency, rateLimit, cost },
    priority: options.priority ?? 'normal',
    maxRetries: options.maxRetries ?? DEFAULT_MAX_RETRIES,
    timeout: options.timeout ?? DEFAULT_TIMEOUT,
    unique: options.unique !== undefined,
    ordered: options.ordered === true,
    exclusive: options.exclusive === true,
  };
}

function readAttempts(lines: Buffer | undefined): Attempt[] {
  return (lines?.toString().split('\n') ?? []).flatMap((line) => {
    const stored = parseJson<Attempt>(line);
    return stored ? [{ ...stored, startedAt: new Date(stored.startedAt), endedAt: new Date(stored.endedAt) }] : [];
  });
}

function readLog(details: Snapshot['details']): LogLine[] {
  return [...details]
    .filter(([field]) => field.startsWith('log:'))
    .sort(([a], [b]) => Number(a.slice(4)) - Number(b.slice(4)))
    .map(([, bytes]) => {
      const line = bytes.toString();
      return { at: new Date(Number.parseInt(line, 10)), message: line.slice(line.indexOf(' ') + 1) };
    });
}

function dateOf(time: number | undefined): Date | undefined {
  return time ? new Date(time) : undefined;
}

export function parseJson<T>(text: string | undefined): T | undefined {
  try {
    return text ? (JSON.parse(text) as T) : undefined;
  } catch {
    return undefined;
  }
}
