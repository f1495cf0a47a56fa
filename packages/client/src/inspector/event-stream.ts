import type { TaskEvent, TaskEvents } from './system-types.js';

const MAX_BEHIND = 10_000;

/** One reader's events. A slow reader loses the newest, and never holds up the others or fills the heap. */
export class EventStream implements TaskEvents {
  dropped = 0;
  readonly #accepts: (event: TaskEvent) => boolean;
  readonly #onClose: () => void;
  #backlog: TaskEvent[] = [];
  #wakeReader: (() => void) | undefined;
  #closed = false;

  constructor(accepts: (event: TaskEvent) => boolean, onClose: () => void) {
    this.#accepts = accepts;
    this.#onClose = onClose;
  }

  offer(event: TaskEvent): void {
    if (!this.#accepts(event)) return;
    if (this.#backlog.length < MAX_BEHIND) this.#backlog.push(event);
    else this.dropped++;
    this.#wakeReader?.();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#wakeReader?.();
    this.#onClose();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<TaskEvent> {
    try {
      while (!this.#closed || this.#backlog.length > 0) {
        if (this.#backlog.length === 0) {
          await new Promise<void>((resolve) => {
            this.#wakeReader = resolve;
          });
        }
        const batch = this.#backlog;
        this.#backlog = [];
        yield* batch;
      }
    } finally {
      this.close();
    }
  }
}
