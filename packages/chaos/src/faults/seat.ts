import { join } from 'node:path';
import { type FaultyProxy, type Script, spawnScript, startProxy, until } from '@millrace/fixture';
import type { Programs } from '../load/programs.js';
import type { News, Order, Setup } from '../load/setup.js';
import { PREFIX } from '../load/tasks.js';
import { addressOf, hostAndPort, type Topology } from './topologies.js';

/** Shorter than some faults and longer than others, so that producers get every kind of answer. */
const TIMEOUT = 2000;
const PATIENCE = 60_000;

export interface Site {
  topology: Topology;
  programs: Programs;
  folder: string;
  seed: string;
  rate: number;
  /** Processes that did what no fault excuses. */
  mishaps: string[];
}

/** The place of one producer or worker, which outlasts its processes. It has its own proxy to every node. */
export class Seat {
  readonly role: 'producer' | 'worker';
  readonly proxies: FaultyProxy[] = [];
  script!: Script<News>;
  confirmed = 0;
  readonly #site: Site;
  readonly #number: number;
  #generation = 0;
  #leaving = false;

  constructor(site: Site, role: Seat['role'], number: number) {
    this.#site = site;
    this.role = role;
    this.#number = number;
  }

  /** The name of its present process. */
  get process(): string {
    return `${this.role[0]}${this.#number}.${this.#generation}`;
  }

  async start(): Promise<void> {
    const { topology, programs, folder, seed, rate, mishaps } = this.#site;
    for (const node of topology.nodes.slice(this.proxies.length)) this.proxies.push(await startProxy(node));
    const routes = topology.nodes.map((node, i) => [addressOf(node), hostAndPort(this.proxies[i] as FaultyProxy)]);
    const redis = topology.redis(Object.fromEntries(routes));
    const connection = { redis, prefix: PREFIX, timeout: TIMEOUT, durability: topology.durability };

    this.#generation++;
    this.#leaving = false;
    const name = this.process;
    const setup: Setup = { name, seed, ledger: join(folder, name), connection, rate };
    const script = spawnScript<News>(programs[this.role], { args: [JSON.stringify(setup)], compiled: true });
    this.script = script;
    void script.exited.then(() => {
      if (!this.#leaving || script.output) mishaps.push(`${name} ended by itself, or printed: ${script.output}`);
    });
    await script.next((news) => news === 'ready', PATIENCE);
    script.onMessage((news) => {
      if (typeof news === 'number') this.confirmed = news;
    });
  }

  order(order: Order): void {
    if (this.script.running) this.script.send(order);
  }

  async kill(): Promise<void> {
    this.#leaving = true;
    await this.script.kill();
  }

  /** The process must end by itself, which it does only if nothing was left running. */
  async stop(): Promise<void> {
    this.#leaving = true;
    this.order('stop');
    await until(() => !this.script.running, { timeout: PATIENCE }).catch(() => {
      this.#site.mishaps.push(`${this.process} did not end after it had stopped`);
    });
    await this.script.kill();
  }
}
