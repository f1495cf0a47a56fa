import { randomUUID } from 'node:crypto';
import { type ErrorCode, MillraceError } from '@millrace/client';
import type { DashboardLogger } from '../options.js';
import { type Exchange, json, type Reply } from './exchange.js';

/** What a caller is told of a failure. */
export interface Failure {
  code: string;
  message: string;
  /** With a 400: what in the request was wrong. */
  field?: string;
  /** With a 500: under which the log has the details. */
  id?: string;
}

/** A request that is turned away on purpose. Its message is meant for the caller. */
export class Refusal extends Error {
  readonly status: number;
  readonly code: string;
  readonly field: string | undefined;
  readonly headers: Record<string, string>;

  constructor(status: number, code: string, message: string, more: Partial<Pick<Refusal, 'field' | 'headers'>> = {}) {
    super(message);
    this.status = status;
    this.code = code;
    this.field = more.field;
    this.headers = more.headers ?? {};
  }
}

export function badRequest(field: string, message: string): Refusal {
  return new Refusal(400, 'INVALID_INPUT', message, { field });
}

export function notFound(message: string): Refusal {
  return new Refusal(404, 'NOT_FOUND', message);
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_OPTION: 400,
  INVALID_NAME: 400,
  INVALID_PAYLOAD: 400,
  INVALID_SCHEDULE: 400,
  INVALID_WORKFLOW: 400,
  INVALID_INPUT: 400,
  UNENCODABLE_VALUE: 400,
  PAYLOAD_TOO_LARGE: 413,
  NOT_FOUND: 404,
  WRONG_STATE: 409,
  QUEUE_FULL: 409,
  CORRUPT_RECORD: 409,
};

/** Millrace's own messages for these may say where Redis is. */
const OUTAGES: Partial<Record<ErrorCode, string>> = {
  REDIS_UNAVAILABLE: 'Redis cannot be reached.',
  REDIS_FULL: 'Redis is out of memory.',
  CLOSED: 'The dashboard has been closed.',
};

/** Logs what the caller must not see. */
export function explain(error: unknown, where: string, logger: DashboardLogger): [status: number, failure: Failure] {
  if (error instanceof Refusal) return [error.status, { code: error.code, message: error.message, field: error.field }];
  if (error instanceof MillraceError) {
    const { code, message, path } = error;
    const [status, outage] = [STATUSES[code], OUTAGES[code]];
    if (status) return [status, { code, message, field: status === 400 ? (path ?? 'body') : undefined }];
    if (outage) return [503, { code, message: outage }];
  }
  const id = randomUUID();
  logger.error({ errorId: id, request: where, err: error }, 'The dashboard failed to answer a request');
  return [500, { code: 'INTERNAL', message: `Something went wrong. The server's log has it as ${id}.`, id }];
}

export function failureReply(error: unknown, { method, path, signal }: Exchange, logger: DashboardLogger): Reply {
  if (signal.aborted) return json(499, { error: { code: 'CLOSED', message: 'The caller has gone.' } });
  const [status, failure] = explain(error, `${method} ${path}`, logger);
  return json(status, { error: failure }, error instanceof Refusal ? error.headers : {});
}
