import { type Bench, type Figures, fill, payloadMaker, type Trial } from './trial.js';

/** Each caller waits for one enqueue before it makes the next. */
export function enqueueFrom(callers: number): Trial {
  return (bench) => {
    const payloadOf = payloadMaker();
    let next = 0;
    const call = async (): Promise<void> => {
      while (next < bench.count) await bench.contender.enqueue(payloadOf(next++));
    };
    return measure(bench, () => Promise.all(Array.from({ length: callers }, call)));
  };
}

export function enqueueInBulk(payloadBytes?: number): Trial {
  return (bench) => measure(bench, () => fill(bench.contender, bench.count, payloadMaker(payloadBytes)));
}

async function measure({ meter, count }: Bench, enqueue: () => Promise<unknown>): Promise<Figures> {
  const [memory, cpu, start] = [await meter.memory(), await meter.cpu(), performance.now()];
  await enqueue();
  const rate = (1000 * count) / (performance.now() - start);
  return { rate, cpu: ((await meter.cpu()) - cpu) / count, bytes: ((await meter.memory()) - memory) / count };
}
