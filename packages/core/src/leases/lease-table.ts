const ROWS = 16_384;
const PULSE = 0;

/** The token of a server's lease. What comes before the slash is shown as the server that runs a task. */
export function leaseToken(server: string, serial: number): string {
  return `${server}/${serial}`;
}

/**
 * A server's leases, in memory that a second thread can read while the first is blocked. Entering one costs two stores,
 * where a message would cost as much as a task. After the pulse, each row is a lease's serial (0 if free) and the
 * number of its queue.
 */
export class LeaseTable {
  readonly memory: SharedArrayBuffer;
  readonly #cells: Float64Array;
  readonly #freeRows: number[] = [];
  #rowsUsed = 0;

  constructor(memory: SharedArrayBuffer = new SharedArrayBuffer((1 + ROWS * 2) * Float64Array.BYTES_PER_ELEMENT)) {
    this.memory = memory;
    this.#cells = new Float64Array(memory);
  }

  /** Changes for as long as the main thread is running. */
  get pulse(): number {
    return this.#cells[PULSE] as number;
  }

  beat(): void {
    this.#cells[PULSE] = this.pulse + 1;
  }

  /** Gives the lease's row. One beyond the end is not stored, so only the main thread renews that lease. */
  enter(serial: number, queue: number): number {
    const row = this.#freeRows.pop() ?? this.#rowsUsed++;
    this.#cells[row * 2 + 2] = queue;
    this.#cells[row * 2 + 1] = serial;
    return row;
  }

  leave(row: number): void {
    this.#cells[row * 2 + 1] = 0;
    this.#freeRows.push(row);
  }

  serialsByQueue(): Map<number, number[]> {
    const byQueue = new Map<number, number[]>();
    for (let row = 0; row < ROWS; row++) {
      const [serial, queue] = [this.#cells[row * 2 + 1] as number, this.#cells[row * 2 + 2] as number];
      if (serial > 0 && !byQueue.get(queue)?.push(serial)) byQueue.set(queue, [serial]);
    }
    return byQueue;
  }
}
