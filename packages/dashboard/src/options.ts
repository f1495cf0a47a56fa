import type { ConnectionOptions, Duration, Inspector } from '@millrace/client';
import {
  CONNECTION_OPTIONS,
  checkBoolean,
  checkFunction,
  checkInteger,
  checkKeys,
  checkText,
  invalid,
  MillraceError,
  parseDuration,
} from '@millrace/core/internal';

/** What an `auth` hook answers: everything, looking only, or nothing. */
export type Access = boolean | 'read-only';

/** A request, as an `auth` hook sees it. */
export interface AuthRequest {
  method: string;
  /** Below the place where the dashboard is mounted, such as `'/api/queues'`. */
  path: string;
  headers: Headers;
  /** The caller's IP address, if the server tells. */
  address: string | undefined;
  /** The framework's own request: Express's, Fastify's, or a `Request`. */
  raw: unknown;
}

/** Which value a `redact` hook is given. */
export interface RedactContext {
  part: 'payload' | 'result' | 'progress';
  queue: string;
  type: string;
}

/** A pino logger is one. */
export interface DashboardLogger {
  error(details: object, message: string): void;
}

export interface DashboardOptions extends ConnectionOptions {
  /** Your own, in place of the connection options. The dashboard never closes it. */
  inspector?: Inspector;
  /** Asked for by the page. Scripts send it as a bearer token. */
  password?: string;
  /** Decides on each request. If it refuses and there is a `password`, that may still let the caller in. */
  auth?: (request: AuthRequest) => Access | Promise<Access>;
  /** Refuses every change. */
  readOnly?: boolean;
  /** Returns what to show in place of a value. With it, searches leave payloads out. */
  redact?: (value: unknown, context: RedactContext) => unknown;
  /** The host names that it answers to, beside localhost. Default: any if it has a password or a hook, else none. */
  allowedHosts?: readonly string[];
  /** One proxy stands in front, so the last address in `X-Forwarded-For` is the caller's. */
  trustProxy?: boolean;
  /** The path to take off each request, for a server that does not do so itself. */
  basePath?: string;
  /** Tells dashboards apart, such as `'Production'`. */
  title?: string;
  /** The largest request body. Default 1 MiB. */
  maxBodyBytes?: number;
  /** How often the live figures are read while someone watches. Default 2 s. */
  refreshInterval?: Duration;
  /** Gets the details of internal errors. Default: standard error. */
  logger?: DashboardLogger | false;
}

export const DASHBOARD_OPTIONS = [
  ...CONNECTION_OPTIONS,
  ...['inspector', 'password', 'auth', 'readOnly', 'redact', 'allowedHosts', 'trustProxy', 'basePath', 'title'],
  ...['maxBodyBytes', 'refreshInterval', 'logger'],
];

const standardError: DashboardLogger = { error: (details, message) => console.error(message, details) };

export type Config = ReturnType<typeof parseOptions>;

export function parseOptions(options: DashboardOptions) {
  const { inspector, password, auth, redact, title } = checkKeys('the dashboard options', options, DASHBOARD_OPTIONS);
  const given = Object.entries(options).filter(([name, it]) => CONNECTION_OPTIONS.includes(name) && it !== undefined);
  if (inspector !== undefined) {
    if (typeof inspector?.overview !== 'function') throw invalid('inspector', inspector, 'must be an Inspector');
    const name = given[0]?.[0];
    if (name) throw refusal(name, `${name} has no effect beside inspector. Give it to the Inspector.`);
  }
  if (password !== undefined && (typeof password !== 'string' || password === '')) {
    throw refusal('password', 'password must be text and not empty. Leave it out to have none.');
  }
  return {
    inspector,
    connection: Object.fromEntries(given) as ConnectionOptions,
    password,
    auth: auth === undefined ? undefined : checkFunction('auth', auth),
    redact: redact === undefined ? undefined : checkFunction('redact', redact),
    readOnly: checkBoolean('readOnly', options.readOnly ?? false),
    trustProxy: checkBoolean('trustProxy', options.trustProxy ?? false),
    allowedHosts: parseHosts(options.allowedHosts),
    basePath: parseBasePath(options.basePath ?? ''),
    title: title === undefined ? undefined : checkText('title', title),
    maxBodyBytes: checkInteger('maxBodyBytes', options.maxBodyBytes ?? 1024 * 1024, 1024),
    refreshInterval: parseInterval(options.refreshInterval ?? 2000),
    logger: parseLogger(options.logger ?? standardError),
  };
}

/** An error that does not repeat the value, which may be a secret. */
function refusal(path: string, message: string): MillraceError {
  return new MillraceError('INVALID_OPTION', message, { path });
}

function parseHosts(hosts: DashboardOptions['allowedHosts']): string[] | undefined {
  if (hosts === undefined) return undefined;
  const isName = (host: unknown): boolean => typeof host === 'string' && /^([\w.-]+|\[[\da-f:.]+\])$/i.test(host);
  if (Array.isArray(hosts) && hosts.every(isName)) return hosts.map((host) => host.toLowerCase());
  throw invalid('allowedHosts', hosts, "must be a list of names with no scheme or port, such as ['ops.example.com']");
}

function parseBasePath(path: string): string {
  if (typeof path === 'string' && /^(\/[^?#]*)?$/.test(path)) return encodeURI(path.replace(/\/$/, ''));
  throw invalid('basePath', path, "must be a path that starts with '/'");
}

function parseInterval(interval: Duration): number {
  const milliseconds = parseDuration('refreshInterval', interval);
  if (milliseconds >= 100 && milliseconds <= 60_000) return milliseconds;
  throw invalid('refreshInterval', interval, 'must be between 100 ms and a minute');
}

function parseLogger(logger: DashboardLogger | false): DashboardLogger {
  if (logger === false) return { error() {} };
  if (typeof logger.error === 'function') return logger;
  throw invalid('logger', logger, 'must be a pino logger or false');
}
