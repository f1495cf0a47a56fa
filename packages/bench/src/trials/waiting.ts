import { setTimeout as sleep } from 'node:timers/promises';
import { countdown, payloadMaker, percentile, type Trial } from './trial.js';

/** Lets a worker that has just started come to rest. */
const SETTLE = 500;

/** How long after it is due each task starts, on a worker that has nothing else to do. */
export function lateness(delay: number, gap: number): Trial {
  return async ({ contender, count }) => {
    const payloadOf = payloadMaker();
    const [due, late]: [number[], number[]] = [[], []];
    const { tick, done } = countdown(count);
    await contender.work(10, async ({ n }) => {
      late.push(performance.now() - (due[n] as number));
      tick();
    });
    await sleep(SETTLE);
    for (let n = 0; n < count; n++) {
      due.push(performance.now() + delay);
      await contender.enqueue(payloadOf(n), delay);
      await sleep(gap);
    }
    await done;
    return { median: percentile(late, 0.5), p99: percentile(late, 0.99) };
  };
}

/** What a worker sends in `count` seconds without work, as a rate for a minute. */
export const idle: Trial = async ({ contender, meter, count }) => {
  await contender.work(10, async () => {});
  await sleep(4 * SETTLE);
  return { trips: ((await meter.roundTrips(() => sleep(count * 1000))) * 60) / count };
};
