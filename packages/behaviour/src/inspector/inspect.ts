import { until } from '@millrace/fixture';
import { Inspector, type ListOptions, type TaskInfo, type TaskState } from 'millrace/client';
import { NonRetryableError } from 'millrace/server';
import { setUp } from '../harness.js';

/** The harness, with an inspector and shorthands for the default queue. */
export function inspect(options: Parameters<typeof setUp>[0] = {}) {
  const harness = setUp(options);
  const inspector = harness.own(new Inspector(harness.connection));

  async function listAll(state: TaskState, listOptions: ListOptions = {}, queue = 'default'): Promise<TaskInfo[]> {
    const tasks: TaskInfo[] = [];
    let cursor: string | null = null;
    do {
      const page = await inspector.list(queue, state, { ...listOptions, cursor });
      tasks.push(...page.tasks);
      cursor = page.cursor;
    } while (cursor);
    return tasks;
  }

  const untilCount = (state: TaskState, count: number, queue = 'default'): Promise<boolean> =>
    until(async () => (await inspector.stats(queue))[state] === count, { what: `${count} ${state} tasks` });

  return {
    ...harness,
    inspector,
    listAll,
    untilCount,
    payloads: async (state: TaskState, listOptions?: ListOptions): Promise<unknown[]> =>
      (await listAll(state, listOptions)).map(({ payload }) => payload),

    /** Leaves a dead task of type `fail` for each message, which is its payload and its error. */
    async die(messages: string[]): Promise<void> {
      for (const message of messages) await harness.client.enqueue('fail', message);
      const server = harness.newServer({ concurrency: 1 });
      server.handle('fail', (message) => Promise.reject(new NonRetryableError(String(message))));
      await server.start();
      await untilCount('dead', messages.length);
      await server.stop();
    },

    /** Runs every task of the default queue one at a time, and gives the payloads in the order they ran. */
    async runInOrder(count: number): Promise<unknown[]> {
      const ran: unknown[] = [];
      const server = harness.newServer({ concurrency: 1 });
      server.handle('*', (payload) => void ran.push(payload));
      await server.start();
      await until(() => ran.length >= count, { what: `${count} runs` });
      await server.stop();
      return ran;
    },
  };
}
