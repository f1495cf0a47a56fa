import { checkFunction, checkOneOf, isThenable, toErrorInfo } from '@millrace/core/internal';
import type { Logger } from 'pino';
import type { ServerEvents } from './events.js';

type Listener = (event: never) => unknown;
type Listeners = Record<keyof ServerEvents, readonly Listener[]>;

const REPEAT_AFTER = 60_000;
const MAX_REMEMBERED = 1000;

/** The log and the public events. Nothing that a listener or the logger does can reach the caller. */
export class Reporter {
  readonly log: Logger;
  /** Read this to skip building an event that nobody wants. */
  readonly listeners: Listeners = {
    ...{ started: [], stopping: [], stopped: [], active: [], completed: [], failed: [], retry: [], dead: [] },
    ...{ cancelled: [], released: [], leaseLost: [], runaway: [], recovered: [], trimmed: [], warning: [], error: [] },
  };
  readonly #saidAt = new Map<string, number>();

  constructor(log: Logger) {
    this.log = log;
  }

  on(name: keyof ServerEvents, listener: Listener): void {
    checkOneOf('The event', name, Object.keys(this.listeners));
    this.listeners[name] = [...this.listeners[name], checkFunction('The listener', listener)];
  }

  off(name: keyof ServerEvents, listener: Listener): void {
    checkOneOf('The event', name, Object.keys(this.listeners));
    this.listeners[name] = this.listeners[name].filter((other) => other !== listener);
  }

  emit<Name extends keyof ServerEvents>(name: Name, event: ServerEvents[Name]): void {
    for (const listener of this.listeners[name]) {
      const failed = (error: unknown): void => {
        if (name === 'error') this.write('error', { err: toErrorInfo(error) }, "A listener for 'error' failed");
        else this.error(`A listener for '${name}'`, error);
      };
      try {
        const returned = listener(event as never);
        if (isThenable(returned)) returned.then(undefined, failed);
      } catch (error) {
        failed(error);
      }
    }
  }

  /** Logs and emits, once a minute for each code and message. */
  warn(code: string, message: string, fields: object = {}): void {
    if (!this.#isNews(`${code} ${message}`)) return;
    this.write('warn', { ...fields, code }, message);
    this.emit('warning', { code, message });
  }

  /** Emits every time, and logs once a minute for each source and message. */
  error(source: string, error: unknown): void {
    // Only the description is logged: an error's other properties may hold a payload or a password.
    const err = toErrorInfo(error);
    if (this.#isNews(`${source} ${err.message}`)) this.write('error', { err }, `${source} failed`);
    this.emit('error', { source, error });
  }

  write(level: 'debug' | 'info' | 'warn' | 'error', fields: object, message: string): void {
    try {
      this.log[level](fields, message);
    } catch {
      // A logger that cannot write leaves nowhere to say so, and must not cost a task.
    }
  }

  #isNews(text: string): boolean {
    const now = performance.now();
    if (now - (this.#saidAt.get(text) ?? -Infinity) < REPEAT_AFTER) return false;
    if (this.#saidAt.size === MAX_REMEMBERED) this.#saidAt.clear();
    this.#saidAt.set(text, now);
    return true;
  }
}
