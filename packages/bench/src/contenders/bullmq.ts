import { FlowProducer, Queue, Worker } from 'bullmq';
import { Cluster, Redis } from 'ioredis';
import { type Contender, dealOut, type Payload, type Setting, splitSlots, sum } from './contender.js';

export async function bullmq({ redis, queues: weights, retry, keepResults }: Setting): Promise<Contender> {
  const sockets: (Redis | Cluster)[] = [];
  const connect = () => {
    const options = { maxRetriesPerRequest: null };
    const connection =
      typeof redis === 'string' ? new Redis(redis, options) : new Cluster(redis.cluster, { redisOptions: options });
    sockets.push(connection);
    return { connection };
  };
  const opts = { removeOnComplete: !keepResults, ...(retry && { attempts: 2 }) };
  const names = Object.keys(weights).map((name) => (typeof redis === 'string' ? name : `{${name}}`));
  const producer = connect();
  const queues = names.map((name) => new Queue(name, producer));
  const flows = new FlowProducer(producer);
  let workers: Worker[] = [];
  await Promise.all(queues.map((queue) => queue.waitUntilReady()));

  const jobOf = (data: Payload) => ({ name: 'work', data, opts });
  const stepOf = (data: Payload) => ({ ...jobOf(data), queueName: names[0] as string });
  return {
    enqueue: (data, delay) => (queues[data.n % queues.length] as Queue).add('work', data, { ...opts, delay }),
    enqueueMany: (payloads) =>
      Promise.all(dealOut(payloads, queues.length).map((own, index) => queues[index]?.addBulk(own.map(jobOf)))),
    fanIn: (payloads, join) => flows.add({ ...stepOf(join), children: payloads.map(stepOf) }),
    async work(total, handler) {
      workers = splitSlots(total, weights).map(
        (concurrency, index) =>
          new Worker(names[index] as string, (job) => handler(job.data), { ...connect(), concurrency }),
      );
      await Promise.all(workers.map((worker) => worker.waitUntilReady()));
    },
    countActive: async () => sum(await Promise.all(queues.map((queue) => queue.getActiveCount()))),
    async close() {
      await Promise.all([...workers, ...queues, flows].map((part) => part.close()));
      for (const socket of sockets) socket.disconnect();
    },
  };
}
