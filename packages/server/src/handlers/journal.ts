import { format } from 'node:util';
import { clip } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Run } from '../processor/run.js';

type LogMethod = {
  (message: string, ...values: unknown[]): void;
  (fields: object, message?: string, ...values: unknown[]): void;
};

/**
 * The task's log. The methods are pino's, and write to the server's logger with the task's id. From `info` up, the
 * message is also kept with the task. Called as a function, it only keeps the line.
 */
export interface TaskLog extends Record<'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal', LogMethod> {
  (message: string): void;
}

const LINES_KEPT = 100;
const MAX_LINE = 2000;
/** Lines wait this long, so a quick task that leaves nothing behind never sends its log at all. */
const LINE_DELAY = 100;

/** Writes a running task's progress and log lines to Redis, one call at a time. */
export class Journal {
  readonly #host: Host;
  readonly #run: Run;
  #lines: string[] = [];
  #progress: Buffer | Promise<Buffer> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lastWrite: Promise<void> | undefined;
  #nextWrite: Promise<void> | undefined;

  constructor(host: Host, run: Run) {
    this.#host = host;
    this.#run = run;
  }

  makeLog(): TaskLog {
    const logger = this.#host.reporter.log.child(this.#run.logFields());
    const keep = (message: string): void => this.#addLine(message);
    const method = (level: keyof TaskLog, kept: boolean): LogMethod => {
      return (first: unknown, ...rest: unknown[]): void => {
        (logger[level] as (...values: unknown[]) => void)(first, ...rest);
        const words = typeof first === 'string' ? [first, ...rest] : rest;
        if (kept && words.length > 0) keep(format(...words));
      };
    };
    const verbose = { trace: method('trace', false), debug: method('debug', false) };
    const kept = { info: method('info', true), warn: method('warn', true), error: method('error', true) };
    return Object.assign(keep, verbose, kept, { fatal: method('fatal', true) });
  }

  /** Throws at once for a value that cannot be stored. The promise never rejects, since few callers wait for it. */
  setProgress(value: unknown): Promise<void> {
    if (this.#run.ended) return Promise.resolve();
    this.#progress = this.#host.broker.serializer.write(value, this.#run.type, 'progress');
    Promise.resolve(this.#progress).catch(() => {});
    return this.#flush();
  }

  /** What must be waited for before the task is settled. Unsent notes are dropped if the task will not be kept. */
  close(taskIsKept: boolean): Promise<void> | undefined {
    clearTimeout(this.#timer);
    if (!taskIsKept) [this.#lines, this.#progress] = [[], undefined];
    return this.#lines.length > 0 ? this.#flush() : this.#lastWrite;
  }

  #addLine(message: string): void {
    if (this.#run.ended) return;
    if (this.#lines.push(clip(message, MAX_LINE)) > LINES_KEPT) this.#lines.shift();
    this.#timer ??= setTimeout(() => this.#flush(), LINE_DELAY);
  }

  #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#nextWrite ??= Promise.resolve(this.#lastWrite).then(() => this.#write());
    this.#lastWrite = this.#nextWrite;
    return this.#nextWrite;
  }

  async #write(): Promise<void> {
    const [run, lines, progress] = [this.#run, this.#lines, this.#progress];
    [this.#lines, this.#progress, this.#nextWrite] = [[], undefined, undefined];
    try {
      const fields = lines.map((line): [string, string | Buffer] => ['log', line]);
      if (progress) fields.push(['progress', await progress]);
      if (fields.length === 0) return;
      run.hasDetails = true;
      await this.#host.broker.leases.note(run.queue, run.token, run.id, fields);
    } catch (error) {
      this.#host.reporter.error("Writing a task's progress or log", error);
    }
  }
}
