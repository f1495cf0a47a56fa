import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Context } from '../invocation/context.js';
import { EXIT } from '../invocation/exit.js';
import { whenAborted } from '../invocation/signals.js';
import { Child } from './child.js';
import type { Families, Probes } from './probes.js';

const FIRST_DELAY = 100;
const MAX_DELAY = 30_000;
/** A process that ran this long was not in a crash loop. */
const STABLE_AFTER = 30_000;

/** Keeps a number of worker processes running. It never loads the user's module itself. */
export class Supervisor implements Probes {
  readonly #context: Context;
  readonly #log: Logger;
  readonly #children: (Child | undefined)[];
  readonly #aborted: Promise<void>;
  #restarts = 0;

  constructor(context: Context, count: number, log: Logger) {
    this.#context = context;
    this.#log = log;
    this.#children = Array.from({ length: count }, () => undefined);
    this.#aborted = whenAborted(context.signal);
  }

  /** Gives the exit code, once every process has drained. */
  async run(): Promise<number> {
    // One goes first. A module that cannot start is then reported once, and fails the command instead of looping.
    const first = this.#spawn(0);
    const early = await Promise.race([first.started, first.ended, this.#aborted]);
    if (early && !this.#context.signal.aborted) return early.code || EXIT.failed;
    const stopping = this.#aborted.then(() => Promise.all(this.#children.map((child) => child?.stop())));
    await Promise.all(this.#children.map((child, index) => this.#keep(index, child)));
    const unclean = (await stopping).filter((ending) => ending && ending.code !== 0 && ending.signal !== 'SIGINT');
    if (unclean.length > 0) this.#log.error({ endings: unclean }, 'Not every process stopped cleanly');
    return unclean.length > 0 ? EXIT.failed : EXIT.ok;
  }

  async health(): Promise<{ healthy: boolean; restarts: number; processes: object[] }> {
    const processes = await Promise.all(
      this.#children.map(async (child, index) => {
        const health = (await child?.health()) ?? { healthy: false, problems: ['It is starting, or does not answer.'] };
        return { index, pid: child?.pid, ...health };
      }),
    );
    return { healthy: processes.every(({ healthy }) => healthy), restarts: this.#restarts, processes };
  }

  async metrics(withQueues: boolean): Promise<Families[]> {
    const running = this.#children.filter((child) => child?.hasStarted) as Child[];
    const answers = await Promise.all(running.map((child, index) => child.metrics(withQueues && index === 0)));
    return answers.flatMap((families) => families ?? []);
  }

  #spawn(index: number): Child {
    const child = new Child(this.#context, index);
    this.#children[index] = child;
    return child;
  }

  async #keep(index: number, first: Child | undefined): Promise<void> {
    const { signal } = this.#context;
    let delay = FIRST_DELAY;
    for (let running = first; !signal.aborted; running = undefined) {
      const child = running ?? this.#spawn(index);
      const since = performance.now();
      const ending = await child.ended;
      if (signal.aborted) return;
      this.#children[index] = undefined;
      this.#restarts++;
      if (performance.now() - since > STABLE_AFTER) delay = FIRST_DELAY;
      this.#log.error(
        { index, child: child.pid, ...ending, restartIn: delay },
        'A worker process ended, and is restarted',
      );
      await sleep(delay, undefined, { signal }).catch(() => {});
      delay = Math.min(2 * delay, MAX_DELAY);
    }
  }
}
