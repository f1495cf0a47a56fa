import { openSync, writeFileSync } from 'node:fs';

/** What a producer was told: the task is stored, may be, or certainly is not. */
export type Answer = 'confirmed' | 'maybe' | 'refused';

/** One line of a process's ledger. Runs are numbered within their process. */
export type Entry =
  | [kind: 'sent', task: string, at: number, answer: Answer]
  | [kind: 'start', run: number, at: number, task: string]
  | [kind: 'end', run: number, at: number, succeeded: boolean]
  | [kind: 'settled', run: number, at: number]
  | [kind: 'batch', task: string, members: string[]]
  | [kind: 'error', message: string];

/** Milliseconds on the machine's monotonic clock, which all processes share and no skew touches. */
export function now(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}

/** Appends to a file of this process's own. The entries of one turn of the event loop share a write. */
export class LedgerWriter {
  readonly #file: number;
  #lines = '';
  #written: Promise<void> | undefined;

  constructor(path: string) {
    this.#file = openSync(path, 'a');
  }

  /** Resolves once the kernel has the entry, so that it outlives a SIGKILL. */
  write(...entry: Entry): Promise<void> {
    this.#lines += `${JSON.stringify(entry)}\n`;
    this.#written ??= new Promise((resolve) => {
      setImmediate(() => {
        writeFileSync(this.#file, this.#lines);
        [this.#lines, this.#written] = ['', undefined];
        resolve();
      });
    });
    return this.#written;
  }
}
