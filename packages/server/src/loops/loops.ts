import { Loop, type LoopOwner, type RunOnce } from './loop.js';
import { type Pace, REAL_TIME } from './pace.js';

/** All loops of one server. They are stopped together, and the test kit steps them together. */
export class Loops implements LoopOwner {
  /** May be replaced until the first loop is woken. */
  pace: Pace = REAL_TIME;
  readonly onError: LoopOwner['onError'];
  readonly #loops = new Set<Loop>();
  #stopped = false;

  constructor(onError: LoopOwner['onError']) {
    this.onError = onError;
  }

  /** Adds a loop, which sleeps until it is woken. */
  add(name: string, runOnce: RunOnce): Loop {
    const loop = new Loop(name, runOnce, this);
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
