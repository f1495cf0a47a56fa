import { Redis, type RedisOptions } from 'ioredis';

/**
 * ioredis is kept from reconnecting, queueing and resending. Each of those can run a command that its caller has
 * been told failed, so the decisions are made in `Connection`, and a broken socket is simply replaced.
 */
const ONE_SOCKET: RedisOptions = {
  lazyConnect: true,
  retryStrategy: () => null,
  sentinelRetryStrategy: () => null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  enableAutoPipelining: false,
  enableReadyCheck: false,
  disableClientInfo: true,
  failoverDetector: true,
  disconnectTimeout: 0,
  commandTimeout: undefined,
  socketTimeout: undefined,
  stringNumbers: false,
  keyPrefix: '',
  protocol: 2,
  replyMapping: 'legacy',
};

const DEFAULTS: RedisOptions = { keepAlive: 15_000, sentinelCommandTimeout: 1000 };

/** For each list of sentinels, how often a connection through it has failed to open. */
const sentinelTurns = new WeakMap<object, number>();

export class Silence extends Error {}

/** One socket to one Redis node, opened when it is first needed and again after it breaks. */
export class Link {
  /** The socket, while it is ready for commands. */
  socket: Redis | undefined;
  #current: Redis | undefined;
  #opening: Promise<Redis> | undefined;
  #hasBroken = false;
  readonly #options: RedisOptions;
  readonly #waiting = new Set<(error: Error) => void>();

  constructor(options: RedisOptions) {
    this.#options = { ...DEFAULTS, ...options, ...ONE_SOCKET };
  }

  open(): Promise<Redis> {
    this.#opening ??= this.#connect();
    return this.#opening;
  }

  /**
   * Waits for something to come over this link. Gives up at `deadline`, and breaks the link if not a byte arrives for
   * `patience` milliseconds: a silent socket looks healthy for ever.
   */
  watch<T>(pending: Promise<T>, patience: number, deadline: number): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      let timer: NodeJS.Timeout;
      const end = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(fail);
      };
      const fail = (error: Error): void => {
        end();
        reject(error);
      };
      const arm = (): void => {
        const bytesBefore = this.#bytesRead();
        // The check waits for one round of I/O, since after a blocked event loop the reply may be there unread.
        const wait = Math.min(patience, Math.ceil(deadline - performance.now()));
        timer = setTimeout(() => setImmediate(check, bytesBefore, wait), wait);
      };
      const check = (bytesBefore: number, waited: number): void => {
        if (!this.#waiting.has(fail)) return;
        if (waited === patience && this.#bytesRead() === bytesBefore) this.drop(new Silence('Redis did not answer'));
        else if (performance.now() >= deadline - 1) fail(new Silence('Redis did not answer'));
        else arm();
      };
      this.#waiting.add(fail);
      arm();
      pending.then((value) => {
        end();
        resolve(value);
      }, fail);
    });
  }

  /** Closes the socket and fails everything that waits on it. */
  drop(reason: Error): void {
    const redis = this.#current;
    const { sentinels } = this.#options;
    if (Array.isArray(sentinels) && redis && !this.socket) {
      sentinelTurns.set(sentinels, (sentinelTurns.get(sentinels) ?? 0) + 1);
    }
    this.#hasBroken = true;
    this.socket = this.#current = this.#opening = undefined;
    if (redis && redis.status !== 'end') redis.disconnect();
    redis?.stream?.destroy();
    for (const fail of this.#waiting) fail(reason);
  }

  #bytesRead(): number {
    return this.#current?.stream?.bytesRead ?? 0;
  }

  async #connect(): Promise<Redis> {
    const redis = new Redis(withSentinelsInTurn(this.#options));
    this.#current = redis;
    const dropIfCurrent = (error: Error): void => {
      if (this.#current === redis) this.drop(error);
    };
    redis.on('error', dropIfCurrent);
    redis.on('close', () => dropIfCurrent(new Error('The connection was closed')));
    try {
      await redis.connect();
      // A proxy or a frozen Redis accepts connections too. A call that waits for a sign of life can still fail as
      // certainly not run. Any reply is one, also an error.
      if (this.#hasBroken) await redis.ping().catch(rethrowUnlessReply);
    } catch (error) {
      dropIfCurrent(error as Error);
      throw error;
    }
    if (this.#current !== redis) {
      redis.disconnect();
      throw new Error('The connection was closed');
    }
    this.socket = redis;
    return redis;
  }
}

function rethrowUnlessReply(error: Error): void {
  if (error.name !== 'ReplyError') throw error;
}

/** ioredis always asks the first sentinel first, and one that hangs could use up every try. */
function withSentinelsInTurn(options: RedisOptions): RedisOptions {
  const { sentinels } = options;
  if (!Array.isArray(sentinels)) return options;
  const first = (sentinelTurns.get(sentinels) ?? 0) % sentinels.length;
  return { ...options, sentinels: [...sentinels.slice(first), ...sentinels.slice(0, first)] };
}
