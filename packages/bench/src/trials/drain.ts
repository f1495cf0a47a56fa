import { setTimeout as sleep } from 'node:timers/promises';
import type { Handler, Payload } from '../contenders/contender.js';
import { type Bench, countdown, type Figures, fill, payloadMaker, type Trial } from './trial.js';

/** Makes the work of one round. It throws, or gives the task's result. */
export type Work = () => (payload: Payload) => unknown;

const nothing: Work = () => () => {};

/** The same for every library: the wait follows from the task's number. */
export const waits: Work = () => (payload) => sleep(1 + ((payload.n * 7919) % 20));

export const returnsResult: Work = () => (payload) => ({ sent: true, id: payload.n });

export const failsOneInTen: Work = () => {
  const failed = new Set<number>();
  return ({ n }) => {
    if (n % 10 !== 0 || failed.has(n)) return;
    failed.add(n);
    throw new Error('The mail server did not answer');
  };
};

/** Works off a backlog that is there before the worker starts. */
export function drain(concurrency: number, work: Work = nothing, payloadBytes?: number): Trial {
  return async (bench) => {
    await fill(bench.contender, bench.count, payloadMaker(payloadBytes));
    return workOff(bench, concurrency, work());
  };
}

/** From the submit of `count` parallel tasks to the end of the one that follows them all. */
export const fanIn: Trial = async ({ contender, count }) => {
  const payloadOf = payloadMaker();
  const { tick, done } = countdown(count + 1);
  await contender.work(100, async () => tick());
  const start = performance.now();
  await contender.fanIn?.(
    Array.from({ length: count }, (_, n) => payloadOf(n)),
    payloadOf(count),
  );
  await done;
  while ((await contender.countActive()) > 0);
  return { rate: (1000 * count) / (performance.now() - start) };
};

/** The clock runs from the first call of the handler until Redis says that the last task is no longer active. */
async function workOff(bench: Bench, concurrency: number, work: ReturnType<Work>): Promise<Figures> {
  const { contender, meter, count } = bench;
  const { tick, done } = countdown(count);
  let start = 0;
  const handler: Handler = async (payload) => {
    start ||= performance.now();
    const returned = work(payload);
    const result = returned instanceof Promise ? await returned : returned;
    tick();
    return result;
  };
  const cpuBefore = await meter.cpu();
  await contender.work(concurrency, handler);
  await done;
  while ((await contender.countActive()) > 0);
  const rate = (1000 * count) / (performance.now() - start);
  const cpu = ((await meter.cpu()) - cpuBefore) / count;
  // The worker is still running, so whatever it has held on to is counted.
  globalThis.gc?.();
  return { rate, cpu, heap: process.memoryUsage().heapUsed / 2 ** 20 };
}
