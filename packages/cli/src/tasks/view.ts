import type { Attempt, ErrorInfo, TaskInfo, TaskRef } from '@millrace/client';
import { toPortableJson } from '@millrace/core/internal';
import {
  formatBytes,
  formatDuration,
  formatError,
  formatInstant,
  formatRates,
  formatRelative,
  formatState,
  formatTime,
} from '../terminal/format.js';
import { type Column, fields, section, table } from '../terminal/table.js';
import { type Line, type Span, styled } from '../terminal/text.js';

type Carrier = Pick<TaskInfo, 'payload' | 'unreadable'>;

const UNREADABLE: Record<string, string> = { MISSING_KEY: 'encrypted', PAYLOAD_TOO_LARGE: 'large' };
export const KEY_ADVICE = 'Set MILLRACE_KEYS, or give --keys-file or --config.';

export const TASK_COLUMNS: Column<TaskInfo>[] = [
  { title: 'id', cell: ({ id }) => id },
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'type', cell: ({ type }) => type },
  { title: 'state', cell: ({ state }) => formatState(state) },
  { title: 'when', cell: (task) => formatRelative(task.finishedAt ?? task.startedAt ?? task.runAt) },
  { title: 'payload', cell: summarisePayload, elastic: true },
  { title: 'error', cell: (task) => task.cancelReason ?? formatError(task.error), elastic: true },
];

const ATTEMPT_COLUMNS: Column<Attempt>[] = [
  { title: '#', cell: ({ attempt }) => attempt },
  { title: 'outcome', cell: ({ outcome }) => formatState(outcome) },
  { title: 'started', cell: ({ startedAt }) => formatInstant(startedAt) },
  { title: 'took', cell: ({ startedAt, endedAt }) => formatDuration(endedAt.getTime() - startedAt.getTime()) },
  { title: 'server', cell: ({ server }) => server },
  { title: 'error', cell: ({ error }) => formatError(error), elastic: true },
];

/** For JSON. The task's own times become ISO text, and what JSON cannot hold in a user's values is tagged. */
export function portable<T extends Carrier & { result?: unknown; progress?: unknown }>(task: T): T {
  const { payload, result, progress, unreadable } = task;
  const tag = (value: unknown): unknown => (value === undefined ? undefined : toPortableJson(value));
  return {
    ...task,
    ...{ payload: tag(payload), result: tag(result), progress: tag(progress) },
    unreadable: unreadable && { ...unreadable, preview: tag(unreadable.preview) },
  };
}

export function formatValue(value: unknown, indent?: number): string | undefined {
  return value === undefined ? undefined : JSON.stringify(toPortableJson(value), null, indent);
}

function summarisePayload({ payload, unreadable }: Carrier): Span | undefined {
  if (!unreadable || payload !== undefined) return formatValue(payload);
  return formatValue(unreadable.preview) ?? styled('dim', `(${UNREADABLE[unreadable.code] ?? 'unreadable'})`);
}

export function describePayload({ payload, unreadable }: Carrier): Line[] {
  const shown = section('Payload', formatValue(payload === undefined ? unreadable?.preview : payload, 2));
  if (!unreadable) return shown;
  const why = unreadable.code === 'MISSING_KEY' ? `(encrypted) ${KEY_ADVICE}` : unreadable.message;
  return shown.length > 0 ? [...shown, ['  ', styled('dim', why)]] : section('Payload', why);
}

export function describeTask(task: TaskInfo, width: number): Line[] {
  const name = (ref: TaskRef | undefined): string | undefined => ref && `${ref.id} in ${ref.queue}`;
  const flags = (['unique', 'ordered', 'exclusive'] as const).filter((flag) => task[flag]);
  const log = task.log.map(({ at, message }): Line => [styled('dim', `${at.toISOString()}  `), message]);
  return [
    ...fields({
      id: task.id,
      type: task.type,
      queue: task.queue,
      state: formatState(task.state),
      reason: task.cancelReason,
      server: task.server,
      enqueued: formatTime(task.enqueuedAt),
      'run at': !task.finishedAt && formatTime(task.runAt),
      started: formatTime(task.startedAt),
      finished: formatTime(task.finishedAt),
      expires: formatTime(task.expiresAt),
      deadline: formatTime(task.deadline),
      failures: `${task.failures} (max retries ${task.maxRetries})`,
      priority: task.priority,
      timeout: formatDuration(task.timeout),
      retention: task.retention !== undefined && formatDuration(task.retention),
      key: task.key,
      group: task.group,
      concurrency: task.concurrency,
      rate: formatRates(task.rateLimit),
      cost: task.cost?.toString(),
      options: flags.join(', '),
      workflow: name(task.workflow),
      parent: name(task.parent),
      'depends on': task.dependsOn?.map(name).join(', '),
      children: task.children?.map(name).join(', '),
      metadata: Object.keys(task.metadata).length > 0 && JSON.stringify(task.metadata),
      size: formatBytes(task.bytes),
    }),
    ...describePayload(task),
    ...section('Result', formatValue(task.result, 2)),
    ...section('Progress', formatValue(task.progress, 2)),
    ...section('Attempts', table(task.attempts, ATTEMPT_COLUMNS, width - 2)),
    ...section('Last error', task.error && traceOf(task.error)),
    ...section('Log', log),
  ];
}

function traceOf(error: ErrorInfo): string {
  const { stack = '', message, cause } = error;
  const own = stack !== '' && stack.includes(message) ? stack : `${formatError(error)}\n${stack}`.trimEnd();
  return cause ? `${own}\nCaused by ${traceOf(cause)}` : own;
}
