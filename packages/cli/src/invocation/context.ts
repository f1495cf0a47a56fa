import type { Readable } from 'node:stream';
import type { ConnectionOptions, Inspector } from '@millrace/client';
import { type Output, Terminal } from '../terminal/terminal.js';
import { EXIT } from './exit.js';

/** All that a command knows of its process. */
export interface Io {
  /** A function, because merely looking at `process.stdin` opens it. */
  stdin(): Readable & { isTTY?: boolean };
  stdout: Output;
  stderr: Output;
  env: NodeJS.ProcessEnv;
  /** Aborts when the command should stop. */
  signal: AbortSignal;
}

export interface GlobalFlags {
  redis?: string;
  prefix?: string;
  redisTimeout?: string;
  keysFile?: string;
  config?: string;
  json?: boolean;
}

/** One run of a command: its flags, its terminal, and what it has to close. */
export class Context {
  readonly args: readonly string[];
  readonly io: Io;
  readonly terminal: Terminal;
  flags: GlobalFlags = {};
  /** For a command that ends without throwing, and yet has not done all that was asked. */
  exitCode: number = EXIT.ok;
  readonly #closers: (() => unknown)[] = [];
  #inspector: Promise<Inspector> | undefined;

  constructor(args: readonly string[], io: Io) {
    this.args = args;
    this.io = io;
    this.terminal = new Terminal(io);
    // For an error in the flags themselves.
    this.terminal.json = args.includes('--json');
  }

  get signal(): AbortSignal {
    return this.io.signal;
  }

  configure(flags: GlobalFlags): void {
    this.flags = flags;
    this.terminal.json = flags.json === true;
  }

  /** For commands that look at tasks, which may be plain even where others are encrypted. */
  async connection(acceptPlaintext = true): Promise<ConnectionOptions> {
    const { connectionFor, loadConfig } = await import('./connection.js');
    return connectionFor(this, await loadConfig(this), acceptPlaintext);
  }

  inspector(): Promise<Inspector> {
    this.#inspector ??= Promise.all([import('@millrace/client'), this.connection()]).then(([library, connection]) =>
      this.own(new library.Inspector(connection)),
    );
    return this.#inspector;
  }

  /** Closes something when the command ends, the latest first. */
  own<T extends { close(): unknown }>(closable: T): T {
    this.#closers.push(() => closable.close());
    return closable;
  }

  /** Reports a part that failed, and goes on. */
  fail(code: string, message: string): void {
    this.terminal.error(code, message);
    this.exitCode = EXIT.failed;
  }

  async close(): Promise<void> {
    this.terminal.endProgress();
    for (const close of this.#closers.splice(0).reverse()) await Promise.allSettled([close()]);
  }
}
