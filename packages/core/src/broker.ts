import { JanitorStorage } from './janitor/storage.js';
import { LeaseStorage } from './leases/storage.js';
import { checkFunction, checkInteger, checkKeys } from './options/check.js';
import { checkPrefix } from './options/names.js';
import { type Duration, MAX_TIMER, parseDuration } from './options/time.js';
import { OutboxStorage } from './outbox/storage.js';
import { QueueStorage } from './queues/storage.js';
import { Connection } from './redis/connection.js';
import { type RedisOption, resolveTarget } from './redis/target.js';
import { ServerStorage } from './servers/storage.js';
import { type EnqueueHook, joinHooks } from './tasks/hooks.js';
import { Packer } from './tasks/packer.js';
import { type Codec, Serializer } from './tasks/serializer.js';
import { TaskStorage } from './tasks/storage.js';

/** The options that clients, servers and inspectors share. */
export interface ConnectionOptions {
  /** A URL, ioredis options, `{ cluster }` or an ioredis instance. Default: `REDIS_URL`, then localhost. */
  redis?: RedisOption;
  /** Starts every key and channel. Default `'millrace'`. */
  prefix?: string;
  /** How long a call may take before it fails. Default 5 s. */
  timeout?: Duration;
  /** A new task, and on a server also a lease or an outcome, counts only once this many replicas have it. */
  durability?: { replicas: number };
  /** The largest payload or result. Default 16 MiB. */
  maxPayloadBytes?: number;
  /** Encrypts or compresses payloads and results. */
  codec?: Codec;
  /** Sees each task before it is stored. Several hooks are called in order. */
  onEnqueue?: EnqueueHook | readonly EnqueueHook[];
}

export const CONNECTION_OPTIONS = ['redis', 'prefix', 'timeout', 'durability', 'maxPayloadBytes', 'codec', 'onEnqueue'];

const MIB = 1024 * 1024;

/** Storage by subject, in domain words. Subjects that few processes use build on `connection` themselves. */
export class Broker {
  readonly connection: Connection;
  readonly serializer: Serializer;
  readonly packer: Packer;
  readonly tasks: TaskStorage;
  readonly leases: LeaseStorage;
  readonly queues: QueueStorage;
  readonly janitor: JanitorStorage;
  readonly outbox: OutboxStorage;
  readonly servers: ServerStorage;

  /** Connects at the first call. */
  constructor(options: ConnectionOptions) {
    const { durability = { replicas: 0 }, codec, onEnqueue } = options;
    if (codec !== undefined) {
      checkFunction('codec.encode', codec?.encode);
      checkFunction('codec.decode', codec.decode);
    }
    const connection = new Connection({
      target: resolveTarget(options.redis),
      prefix: checkPrefix(options.prefix ?? 'millrace'),
      timeout: Math.min(parseDuration('timeout', options.timeout ?? 5000, 1), MAX_TIMER / 4),
      replicas: checkInteger('durability.replicas', checkKeys('durability', durability, ['replicas']).replicas, 0, 100),
    });
    const maxBytes = checkInteger('maxPayloadBytes', options.maxPayloadBytes ?? 16 * MIB, 1, 256 * MIB);
    this.connection = connection;
    this.serializer = new Serializer(codec, maxBytes);
    this.packer = new Packer(this.serializer, joinHooks(onEnqueue));
    this.tasks = new TaskStorage(connection);
    this.leases = new LeaseStorage(connection);
    this.queues = new QueueStorage(connection);
    this.janitor = new JanitorStorage(connection);
    this.outbox = new OutboxStorage(connection);
    this.servers = new ServerStorage(connection);
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
