import type { RedisOptions } from 'ioredis';
import { Link } from './link.js';
import type { Target } from './target.js';

type Address = { host: string; port: number };
type SlotRange = [start: number, end: number, ...nodes: [host: string | null, port: number][]];

/**
 * Finds the node for a queue. On Cluster it asks any node and remembers where it was sent, which is all the routing
 * there is to do when every call touches one hash tag.
 */
export class Router {
  readonly #target: Target;
  readonly #nodes = new Map<string, { link: Link; options: RedisOptions }>();
  readonly #homes = new Map<string, Link>();
  #guess = 0;
  #surveyed = false;

  constructor(target: Target) {
    this.#target = target;
    if (target.seeds) for (const seed of target.seeds) this.#nodeAt(seed);
    else this.#nodes.set('', { link: new Link(target.options), options: target.options });
  }

  linkFor(queue: string): Link {
    let link = this.#homes.get(queue);
    if (!link) {
      link = this.#anyNode().link;
      this.#homes.set(queue, link);
    }
    return link;
  }

  /** Settings for a connection of one's own to some node; a different node each time. */
  nextOptions(): RedisOptions {
    this.#guess++;
    return this.#anyNode().options;
  }

  /** Follows a `MOVED <slot> <host>:<port>` reply. */
  moved(queue: string, reply: string, from: Link): void {
    const [, host = '', port] = /(\S*):(\d+)$/.exec(reply) ?? [];
    this.#homes.set(queue, this.#announced(host, Number(port), from));
  }

  failed(queue: string): void {
    this.#homes.delete(queue);
    this.#guess++;
    this.#surveyed = false;
  }

  /** Learns every node from one that has just connected, so that there is someone to ask when it fails. */
  survey(link: Link): void {
    if (this.#surveyed || !this.#target.seeds || !link.socket) return;
    this.#surveyed = true;
    link.socket.call('CLUSTER', 'SLOTS').then(
      (ranges) => {
        for (const [, , ...nodes] of ranges as SlotRange[]) {
          for (const [host, port] of nodes) this.#announced(host ?? '', port, link);
        }
      },
      () => {
        this.#surveyed = false;
      },
    );
  }

  close(reason: Error): void {
    for (const { link } of this.#nodes.values()) link.drop(reason);
  }

  #anyNode(): { link: Link; options: RedisOptions } {
    const nodes = [...this.#nodes.values()];
    return nodes[this.#guess % nodes.length] as (typeof nodes)[number];
  }

  /** A node that announces no host is on the host of the node that spoke. */
  #announced(announcedHost: string, port: number, speaker: Link): Link {
    const speakerHost = [...this.#nodes.values()].find(({ link }) => link === speaker)?.options.host;
    const host = announcedHost && announcedHost !== '?' ? announcedHost : (speakerHost ?? '127.0.0.1');
    const { natMap } = this.#target.options;
    const mapped = typeof natMap === 'function' ? natMap(`${host}:${port}`) : natMap?.[`${host}:${port}`];
    return this.#nodeAt(mapped ?? { host, port });
  }

  #nodeAt({ host, port }: Address): Link {
    const name = `${host}:${port}`;
    let node = this.#nodes.get(name);
    if (!node) {
      const options = { ...this.#target.options, host, port };
      node = { link: new Link(options), options };
      this.#nodes.set(name, node);
    }
    return node.link;
  }
}
