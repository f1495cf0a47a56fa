/** The time of one test queue, in memory that its Redis's thread reads. */
export class Time {
  readonly memory = new BigInt64Array(new SharedArrayBuffer(8));
  readonly listeners: ((now: Date) => void)[] = [];

  constructor(start: number) {
    this.set(start);
  }

  readonly now = (): number => Number(Atomics.load(this.memory, 0));

  set(time: number): void {
    Atomics.store(this.memory, 0, BigInt(time));
    for (const listener of this.listeners) listener(new Date(time));
  }
}
