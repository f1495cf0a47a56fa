import type { Contender, Payload, Setting } from '../contenders/contender.js';
import type { Meter } from './meter.js';

/** What a trial measured, by name. */
export type Figures = Record<string, number>;

export interface Bench {
  contender: Contender;
  setting: Setting;
  meter: Meter;
  /** How many tasks this round has. */
  count: number;
}

export type Trial = (bench: Bench) => Promise<Figures>;

/** As JSON, about `bytes` long. */
export function payloadMaker(bytes: number = 90): (n: number) => Payload {
  const text = 'Your order has shipped. '.repeat(bytes / 12).slice(0, bytes - 48);
  return (n) => ({ n, to: `user${n % 1000}@example.com`, text });
}

const TASKS_PER_CALL = 1000;

export async function fill(contender: Contender, count: number, payloadOf: (n: number) => Payload): Promise<void> {
  for (let start = 0; start < count; start += TASKS_PER_CALL) {
    const length = Math.min(TASKS_PER_CALL, count - start);
    await contender.enqueueMany(Array.from({ length }, (_, index) => payloadOf(start + index)));
  }
}

/** A promise that resolves at the `count`th call of `tick`. */
export function countdown(count: number): { tick(): void; done: Promise<void> } {
  let [left, resolve] = [count, (): void => {}];
  const done = new Promise<void>((own) => {
    resolve = own;
  });
  return { tick: () => void (--left === 0 && resolve()), done };
}

export function percentile(values: readonly number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] as number;
}
