import type { RedisOptions } from 'ioredis';
import { MillraceError } from '../errors.js';
import { checkKeys } from '../options/check.js';

export type ClusterNode = string | { host?: string | undefined; port?: number | undefined };

export interface ClusterOptions {
  /** Any of the Cluster's nodes, as URLs, `'host:port'` or objects. The others are found from these. */
  cluster: readonly ClusterNode[];
  /** For the connection to every node: password, TLS and so on. */
  redisOptions?: RedisOptions;
  /** From the `'host:port'` that a node announces to where it can be reached. */
  natMap?: RedisOptions['natMap'];
}

/** An ioredis `Redis` or `Cluster`, of any version. */
export interface RedisInstance {
  readonly options: object;
  readonly status: string;
  duplicate(): unknown;
}

/**
 * Where Redis is. From an ioredis instance Millrace takes the settings and opens connections of its own, because it
 * must decide itself when a command is sent again. The instance is never used, closed or changed.
 */
export type RedisOption = string | RedisOptions | ClusterOptions | RedisInstance;

/** Every form of {@link RedisOption}, reduced to plain data. */
export interface Target {
  options: RedisOptions;
  /** Present for Cluster. */
  seeds?: { host: string; port: number }[];
}

export function resolveTarget(option: RedisOption | undefined): Target {
  const redis = option ?? (process.env.REDIS_URL || 'redis://127.0.0.1:6379');
  if (typeof redis === 'string') return { options: parseUrl(redis) };
  if (typeof redis !== 'object' || Array.isArray(redis)) throw badTarget(`it is ${typeof redis}`);
  if ('duplicate' in redis) return fromInstance(redis);
  if ('cluster' in redis) return fromCluster(checkKeys('redis', redis, ['cluster', 'redisOptions', 'natMap']));
  // ioredis would ignore these and connect to localhost.
  if ('url' in redis || 'socket' in redis) throw badTarget("ioredis has no 'url' or 'socket' option");
  return { options: { ...redis } };
}

function fromInstance(instance: RedisInstance): Target {
  const { isCluster, startupNodes, condition } = instance as {
    isCluster?: boolean;
    startupNodes?: ClusterNode[];
    condition?: { select?: number } | null;
  };
  const options = instance.options as RedisOptions & Pick<ClusterOptions, 'redisOptions'>;
  if (isCluster) {
    const { redisOptions, natMap, keyPrefix = redisOptions?.keyPrefix } = options;
    return fromCluster({ cluster: startupNodes ?? [], redisOptions: { ...redisOptions, keyPrefix }, natMap });
  }
  if (!('lazyConnect' in options)) throw badTarget('it is a client of another library');
  // ioredis fills in defaults, some of them functions, which could not be handed to a thread.
  const { retryStrategy, sentinelRetryStrategy, sentinelReconnectStrategy, reconnectOnError, ...settings } = options;
  return { options: { ...settings, db: condition?.select ?? options.db } };
}

function fromCluster({ cluster, redisOptions, natMap }: ClusterOptions): Target {
  if (!Array.isArray(cluster) || cluster.length === 0) throw badTarget('its cluster lists no node');
  const nodes = cluster.map((node: ClusterNode) => (typeof node === 'object' ? node : parseUrl(String(node))));
  return {
    options: { ...nodes[0], ...redisOptions, natMap },
    seeds: nodes.map((node) => ({ host: node.host ?? '127.0.0.1', port: Number(node.port ?? 6379) })),
  };
}

function parseUrl(text: string): RedisOptions {
  if (text.startsWith('/')) return { path: text };
  const complete = text.includes('://') ? text : `redis://${text}`;
  if (!URL.canParse(complete)) throw badTarget('it is not a URL (percent-encode special characters in a password)');
  const url = new URL(complete);
  if (!/^(redis|valkey)s?:$/.test(url.protocol)) throw badTarget(`its scheme is ${url.protocol}`);
  const db = url.pathname.slice(1) || url.searchParams.get('db') || '0';
  if (!url.hostname || !/^\d+$/.test(db)) throw badTarget('its URL needs a host, and a number as the database');

  const options: RedisOptions = { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || 6379) };
  options.db = Number(db);
  if (url.username) options.username = decode(url.username);
  if (url.password) options.password = decode(url.password);
  if (url.searchParams.has('family')) options.family = Number(url.searchParams.get('family'));
  if (url.protocol.endsWith('ss:') || url.protocol === 'valkeys:') options.tls = {};
  return options;
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Never carries the value, which may hold a password. */
function badTarget(problem: string): MillraceError {
  const forms = "a URL such as 'redis://127.0.0.1:6379', ioredis options, { cluster: [...] } or an ioredis instance";
  return new MillraceError('INVALID_OPTION', `redis must be ${forms}, but ${problem}.`, { path: 'redis' });
}

/** Where a target is, without credentials. */
export function describeTarget({ options, seeds }: Target): string {
  if (seeds) return `the Cluster at ${seeds.map(({ host, port }) => `${host}:${port}`).join(', ')}`;
  if (options.sentinels) return `Sentinel's primary '${options.name}'`;
  return options.path ?? `${options.host ?? 'localhost'}:${options.port ?? 6379}`;
}
