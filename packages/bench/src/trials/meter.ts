import type { SharedRedis } from '@millrace/fixture';
import { Redis } from 'ioredis';
import { sum } from '../contenders/contender.js';

/** Asks Redis about itself, over connections of its own. On Cluster, a figure is the sum over the nodes. */
export class Meter {
  readonly #nodes: Redis[];

  constructor(redis: SharedRedis) {
    this.#nodes = typeof redis === 'string' ? [new Redis(redis)] : redis.cluster.map((node) => new Redis(node));
  }

  /** User and system time so far, in microseconds. */
  async cpu(): Promise<number> {
    return 1e6 * (await this.#info('cpu', /^used_cpu_(?:sys|user):(.*)/gm));
  }

  /** Without what clients' buffers take. */
  async memory(): Promise<number> {
    const [all, buffers] = [/^used_memory:(.*)/gm, /^mem_clients_normal:(.*)/gm];
    return (await this.#info('memory', all)) - (await this.#info('memory', buffers));
  }

  /** The commands that clients send while `during` runs. Those that scripts run are not counted. */
  async roundTrips(during: () => Promise<unknown>): Promise<number> {
    const monitors = await Promise.all(this.#nodes.map((node) => node.monitor()));
    let count = 0;
    for (const monitor of monitors)
      monitor.on('monitor', (_time, _args, source) => (count += Number(source !== 'lua')));
    await during();
    for (const monitor of monitors) monitor.disconnect();
    return count;
  }

  /** The milliseconds of each command that takes one or more while `during` runs. */
  async slowLog(during: () => Promise<unknown>): Promise<number[]> {
    await this.#onAll('CONFIG', 'SET', 'slowlog-log-slower-than', '1000', 'slowlog-max-len', '100000');
    await this.#onAll('SLOWLOG', 'RESET');
    await during();
    const entries = (
      await this.#onAll<[id: number, time: number, microseconds: number][]>('SLOWLOG', 'GET', '-1')
    ).flat();
    await this.#onAll('CONFIG', 'SET', 'slowlog-log-slower-than', '10000', 'slowlog-max-len', '128');
    await this.#onAll('SLOWLOG', 'RESET');
    return entries.map(([, , microseconds]) => microseconds / 1000);
  }

  async empty(): Promise<void> {
    await this.#onAll('FLUSHALL', 'SYNC');
  }

  close(): void {
    for (const node of this.#nodes) node.disconnect();
  }

  async #info(section: string, fields: RegExp): Promise<number> {
    const text = (await this.#onAll<string>('INFO', section)).join('\n');
    return sum([...text.matchAll(fields)].map(([, value]) => Number(value)));
  }

  #onAll<Reply>(command: string, ...args: string[]): Promise<Reply[]> {
    return Promise.all(this.#nodes.map((node) => node.call(command, ...args) as Promise<Reply>));
  }
}
