import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { formatCount } from './format.js';
import { cleanJson, type Line, render, styled } from './text.js';

export type Output = Writable & { isTTY?: boolean; columns?: number; rows?: number };

interface Streams {
  stdout: Output;
  stderr: Output;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_AFTER = 100;
const BAR_WIDTH = 24;

/** Every word that a command prints goes through here. Results go to standard output, and remarks to standard error. */
export class Terminal {
  json = false;
  readonly #io: Streams;
  #written: Promise<Error | null | undefined> | undefined;
  #bar: { label: string; drawnAt: number } | undefined;

  constructor(io: Streams) {
    this.#io = io;
  }

  /** Nothing is cut short for a pipe. */
  get width(): number {
    const { isTTY, columns } = this.#io.stdout;
    return (isTTY && columns) || Infinity;
  }

  lines(lines: readonly Line[]): void {
    this.raw(this.#render(lines, this.#io.stdout));
  }

  /** Prints `value` for a script, or the lines for a person. */
  result(value: unknown, lines: string | (() => Line[])): void {
    if (this.json) this.raw(`${cleanJson(JSON.stringify(value, null, 2))}\n`);
    else this.lines(typeof lines === 'string' ? [lines] : lines());
  }

  jsonLine(value: unknown): void {
    this.raw(`${cleanJson(JSON.stringify(value))}\n`);
  }

  /** For text that has been cleaned. */
  raw(text: string): void {
    this.endProgress();
    if (text) this.#written = new Promise((resolve) => this.#io.stdout.write(text, resolve));
  }

  /** Fails if the output could not be written, as on a full disk. A reader that has had enough is no failure. */
  async flush(): Promise<void> {
    const error: NodeJS.ErrnoException | null | undefined = await this.#written;
    if (error?.syscall && error.code !== 'EPIPE') throw error;
  }

  /** Replaces what is on the screen. In a pipe, frames follow each other. */
  frame(lines: readonly Line[]): void {
    const { stdout } = this.#io;
    if (!this.#isLive(stdout)) return this.lines([...lines, '']);
    const text = this.#render(lines.slice(0, (stdout.rows || Infinity) - 1), stdout);
    this.raw(`\x1b[H${text.replaceAll('\n', '\x1b[K\n')}\x1b[J`);
  }

  /** Waits for a slow reader. */
  async drained(): Promise<void> {
    const { stdout, signal } = this.#io;
    if (stdout.writableNeedDrain) await once(stdout, 'drain', { signal }).catch(() => signal.throwIfAborted());
  }

  note(text: string): void {
    if (this.json) this.#remark([cleanJson(JSON.stringify({ note: text }))]);
    else this.#remark([styled('dim', text)]);
  }

  error(code: string, message: string): void {
    if (this.json) return this.#remark([cleanJson(JSON.stringify({ error: { code, message } }))]);
    const [first = '', ...rest] = message.split('\n');
    this.#remark([[styled('red', 'error: '), first], ...rest]);
  }

  prompt(question: string): void {
    this.endProgress();
    this.#io.stderr.write(`${render(styled('bold', question.trimEnd()), this.#hasColour(this.#io.stderr))} `);
  }

  /** A bar, or without a total a count, that the next output wipes away. Only a terminal gets it. */
  progress(label: string, done: number, total?: number, detail = formatProgress(done, total)): void {
    const { stderr } = this.#io;
    const now = performance.now();
    if (!this.#isLive(stderr) || (this.#bar?.label === label && now - this.#bar.drawnAt < REDRAW_AFTER)) return;
    this.#bar = { label, drawnAt: now };
    const share = total ? Math.min(1, done / total) : undefined;
    const bar = '█'.repeat(Math.round((share ?? 0) * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const text = share === undefined ? `${label} ${detail}` : `${label} ${bar} ${Math.floor(share * 100)}% ${detail}`;
    stderr.write(`${CLEAR_LINE}${render(text, false).slice(0, (stderr.columns || 80) - 1)}`);
  }

  endProgress(): void {
    if (this.#bar) this.#io.stderr.write(CLEAR_LINE);
    this.#bar = undefined;
  }

  #remark(lines: Line[]): void {
    this.endProgress();
    this.#io.stderr.write(this.#render(lines, this.#io.stderr));
  }

  #render(lines: readonly Line[], stream: Output): string {
    const colour = this.#hasColour(stream);
    return lines.map((line) => `${render(line, colour)}\n`).join('');
  }

  #isLive(stream: Output): boolean {
    return stream.isTTY === true && this.#io.env.TERM !== 'dumb';
  }

  #hasColour(stream: Output): boolean {
    return this.#isLive(stream) && !this.#io.env.NO_COLOR;
  }
}

function formatProgress(done: number, total: number | undefined): string {
  return total ? `${formatCount(done)} of ${formatCount(total)}` : formatCount(done);
}
