import { Loop, type RunOnce } from './loop.js';

/** All loops of one server. They are stopped together, and the test kit steps them together. */
export class Loops {
  readonly #loops = new Set<Loop>();
  readonly #onError: (loop: string, error: unknown, failures: number) => void;
  #stopped = false;

  constructor(onError: (loop: string, error: unknown, failures: number) => void) {
    this.#onError = onError;
  }

  /** Adds a loop, which sleeps until it is woken. */
  add(name: string, runOnce: RunOnce): Loop {
    const loop = new Loop(name, runOnce, (error, failures) => this.#onError(name, error, failures));
    if (this.#stopped) void loop.stop();
    else this.#loops.add(loop);
    return loop;
  }

  async remove(loop: Loop): Promise<void> {
    await loop.stop();
    this.#loops.delete(loop);
  }

  all(): Loop[] {
    return [...this.#loops];
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all(this.all().map((loop) => loop.stop()));
  }
}
