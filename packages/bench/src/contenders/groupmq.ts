import { Queue, Worker } from 'groupmq';
import { Redis } from 'ioredis';
import type { Contender, Payload, Setting } from './contender.js';

export async function groupmq({ redis, orderedKeys = 1 }: Setting): Promise<Contender> {
  const queue = new Queue<Payload>({ redis: new Redis(redis as string), namespace: 'default' });
  const enqueue = (data: Payload) => queue.add({ groupId: `key-${data.n % orderedKeys}`, data });
  let worker: Worker<Payload> | undefined;
  return {
    enqueue,
    enqueueMany: (payloads) => Promise.all(payloads.map(enqueue)),
    async work(concurrency, handler) {
      worker = new Worker({ queue, concurrency, handler: (job) => handler(job.data) });
      void worker.run();
    },
    countActive: () => queue.getActiveCount(),
    async close() {
      await worker?.close();
      await queue.close();
    },
  };
}
