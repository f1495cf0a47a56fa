import Queue from 'bee-queue';
import { type Contender, dealOut, type Payload, type Setting, splitSlots, sum } from './contender.js';

export async function beeQueue({ redis, queues: weights, retry, keepResults }: Setting): Promise<Contender> {
  const options = { redis: { url: redis as string }, removeOnSuccess: !keepResults };
  const open = (isWorker: boolean) =>
    Promise.all(Object.keys(weights).map((name) => new Queue<Payload>(name, { ...options, isWorker }).ready()));
  const queues = await open(false);
  let workers: Queue<Payload>[] = [];

  const jobOf = (data: Payload) => (queues[data.n % queues.length] as Queue).createJob(data).retries(retry ? 1 : 0);
  return {
    enqueue: (data) => jobOf(data).save(),
    enqueueMany: (payloads) =>
      Promise.all(dealOut(payloads, queues.length).map((own, index) => queues[index]?.saveAll(own.map(jobOf)))),
    async work(total, handler) {
      workers = await open(true);
      splitSlots(total, weights).forEach((concurrency, index) => {
        workers[index]?.process(concurrency, (job: Queue.Job<Payload>) => handler(job.data));
      });
    },
    countActive: async () => sum(await Promise.all(queues.map(async (queue) => (await queue.checkHealth()).active))),
    close: async () => void (await Promise.all([...workers, ...queues].map((queue) => queue.close()))),
  };
}
