import { type CallOptions, type Connection, SYSTEM } from '../redis/connection.js';
import { listOf, script } from '../redis/script.js';
import { parseJson } from '../tasks/info.js';
import { heartbeat, list } from './lua.generated.js';

const HEARTBEAT = script(heartbeat);
const LIST = script(list);

/** What a server says about itself. */
export interface ServerDescription {
  id: string;
  host: string;
  pid: number;
  /** By the server's own clock. */
  startedAt: number;
  status: 'running' | 'stopping';
  concurrency: number;
  /** Names and patterns, with their weights. */
  queues: Record<string, number>;
  strict: boolean;
  /** The types and patterns that it has handlers for. */
  handles: string[];
  aggregates: string[];
}

export interface HeartbeatReply {
  queues: string[];
  scheduleDueIn: number;
  outbox: boolean;
}

export class ServerStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async heartbeat(server: ServerDescription, lifetime: number): Promise<HeartbeatReply> {
    const args = [server.id, JSON.stringify(server), lifetime];
    const reply = await this.#connection.callJson<HeartbeatReply>(HEARTBEAT, SYSTEM, args);
    return { queues: listOf(reply.queues), scheduleDueIn: reply.scheduleDueIn ?? Infinity, outbox: reply.outbox };
  }

  async leave(id: string, options: CallOptions): Promise<void> {
    await this.#connection.call(HEARTBEAT, SYSTEM, [id, '', 0], options);
  }

  async list(): Promise<ServerDescription[]> {
    const descriptions = await this.#connection.call<Buffer[]>(LIST, SYSTEM);
    return descriptions.flatMap((json) => parseJson<ServerDescription>(json.toString()) ?? []);
  }

  /** The fields of INFO on the node that last served `queue`; empty where INFO is forbidden. */
  async redisInfo(queue: string = SYSTEM): Promise<Record<string, string>> {
    const text = await this.#connection.ask(queue, 'INFO').catch((error: { code?: string }) => {
      if (error.code === 'REDIS_ERROR') return '';
      throw error;
    });
    return Object.fromEntries(
      [...String(text).matchAll(/^(\w+):([^\r\n]*)/gm)].map(([, name, value]) => [name, value]),
    );
  }
}
