import {
  type Broker,
  checkQueueOrPartition,
  QueueGauges,
  TaskBrowser,
  TaskEditor,
  wholeQueue,
} from '@millrace/core/internal';

const PARALLEL_CALLS = 32;

/** An inspector's storage, and what the name of a queue stands for in it. */
export class Scope {
  readonly broker: Broker;
  readonly browser: TaskBrowser;
  readonly editor: TaskEditor;
  readonly gauges: QueueGauges;
  #nextCatalogue: Promise<Map<string, string[]>> | undefined;

  constructor(broker: Broker) {
    this.broker = broker;
    this.browser = new TaskBrowser(broker.connection);
    this.editor = new TaskEditor(broker.connection);
    this.gauges = new QueueGauges(broker.connection);
  }

  /** Each queue's parts. Callers in one tick share a read, so that asking about every queue is not quadratic. */
  catalogue(): Promise<Map<string, string[]>> {
    this.#nextCatalogue ??= Promise.resolve().then(async () => {
      this.#nextCatalogue = undefined;
      const catalogue = new Map<string, string[]>();
      for (const part of await this.broker.queues.names()) {
        catalogue.set(wholeQueue(part), [...(catalogue.get(wholeQueue(part)) ?? []), part]);
      }
      for (const parts of catalogue.values()) parts.sort(byPartition);
      return catalogue;
    });
    return this.#nextCatalogue;
  }

  async queues(): Promise<string[]> {
    return [...(await this.catalogue()).keys()].sort();
  }

  /** The names under which a queue is stored: its partitions, or just its own. Never empty. */
  async parts(queue: string): Promise<string[]> {
    if (wholeQueue(checkQueueOrPartition(queue)) !== queue) return [queue];
    return (await this.catalogue()).get(queue) ?? [queue];
  }
}

/** Orders the parts of one queue by their numbers. */
export function byPartition(a: string, b: string): number {
  return a.length - b.length || Number(a > b) - Number(a < b);
}

/** Like `Promise.all` over a map, with few enough calls in flight that none times out behind the others. */
export async function mapInTurn<Item, Result>(
  items: readonly Item[],
  call: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let start = 0; start < items.length; start += PARALLEL_CALLS) {
    results.push(...(await Promise.all(items.slice(start, start + PARALLEL_CALLS).map(call))));
  }
  return results;
}
