import { Client, type Codec, chord, defineTask, Inspector, type TaskDefinition } from '@millrace/client';
import { Server } from '@millrace/server';
import { type Contender, type Payload, type Setting, sum } from './contender.js';

export async function millrace(setting: Setting, codec?: Codec): Promise<Contender> {
  const { redis, queues, retry, keepResults, orderedKeys } = setting;
  const [client, inspector] = [new Client({ redis, codec }), new Inspector({ redis })];
  const definitions = Object.keys(queues).map((queue) =>
    defineTask<Payload>('work', {
      queue,
      ...(retry && { maxRetries: 1, backoff: 0 }),
      ...(keepResults && { retention: '1h' }),
      ...(orderedKeys && { ordered: true, key: ({ n }) => `key-${n % orderedKeys}` }),
    }),
  );
  const definitionOf = ({ n }: Payload) => definitions[n % definitions.length] as TaskDefinition<Payload>;
  const taskOf = (payload: Payload) => definitionOf(payload).with(payload);
  let server: Server | undefined;

  return {
    enqueue: (payload, delay) => client.enqueue(definitionOf(payload), payload, delay ? { delay } : undefined),
    enqueueMany: (payloads) => client.enqueueMany(payloads.map(taskOf)),
    fanIn: (payloads, join) => client.submit(chord(payloads.map(taskOf), taskOf(join))),
    async work(concurrency, handler) {
      // The peers log nothing, and failures that are meant would fill the screen.
      server = new Server({ redis, codec, concurrency, queues, logger: false }).handle('work', handler);
      await server.start();
    },
    async countActive() {
      const stats = await Promise.all(Object.keys(queues).map((queue) => inspector.stats(queue)));
      return sum(stats.map(({ active }) => active));
    },
    close: async () => void (await Promise.all([server?.stop(), client.close(), inspector.close()])),
  };
}
