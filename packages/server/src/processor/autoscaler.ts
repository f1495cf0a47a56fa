import type { Host } from '../host.js';
import type { Loop } from '../loops/loop.js';
import type { ServerConfig } from '../options.js';
import type { Processor } from './processor.js';

const STEP = 100;
const CALM_STEPS = 10;

/** Moves the number of slots within a range: up by half while tasks wait for one, down by half after a calm second. */
export class Autoscaler {
  readonly #processor: Processor;
  readonly #loop: Loop;
  #range: ServerConfig['concurrency'] = { min: 1, max: 1 };
  #calm = 0;

  constructor(host: Host, processor: Processor) {
    this.#processor = processor;
    this.#loop = host.loops.add('Scaling', async () => this.#step());
  }

  setRange(range: ServerConfig['concurrency']): void {
    const processor = this.#processor;
    this.#range = range;
    processor.onSaturated = range.max > range.min ? () => this.#noteSaturation() : undefined;
    processor.resize(Math.min(Math.max(processor.slots.limit, range.min), range.max));
    this.#loop.wake(STEP);
  }

  #noteSaturation(): void {
    this.#calm = -1;
    this.#loop.wake(STEP);
  }

  #step(): number {
    const { min, max } = this.#range;
    const { slots } = this.#processor;
    if (this.#processor.saturated) this.#calm = -1;
    if (++this.#calm === 0 && slots.limit < max) {
      this.#processor.resize(Math.min(max, Math.ceil(slots.limit * 1.5)));
    } else if (this.#calm >= CALM_STEPS) {
      this.#calm = 0;
      this.#processor.resize(Math.min(slots.limit, Math.max(min, slots.running, Math.floor(slots.limit / 2))));
    }
    return slots.limit > min ? STEP : Infinity;
  }
}
