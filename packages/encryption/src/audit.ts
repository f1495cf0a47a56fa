import type { CodecContext } from '@millrace/core';
import { isThenable, type MaybeAsync, toErrorInfo } from '@millrace/core/internal';

/** One use of a key. It never holds a key or a value. */
export interface KeyEvent {
  /** `'wrap'` and `'unwrap'` are calls to a provider. */
  operation: 'encrypt' | 'decrypt' | 'wrap' | 'unwrap';
  keyId: string;
  /** For `'encrypt'` and `'decrypt'`: the task's type, and which of its values. */
  type?: string;
  part?: CodecContext['part'];
  /** Why it failed, such as `MISSING_KEY` or `TAMPERED`. */
  error?: { code: string | undefined; message: string };
}

/** Tells the user's listener of key use. A listener that fails is reported once, and never fails a task. */
export class KeyLog {
  readonly #listener: (event: KeyEvent) => unknown;
  #warned = false;

  constructor(listener: (event: KeyEvent) => unknown) {
    this.#listener = listener;
  }

  record(operation: KeyEvent['operation'], keyId: string, context?: CodecContext, failure?: unknown): void {
    const event: KeyEvent = { operation, keyId, ...(context && { type: context.type, part: context.part }) };
    if (failure !== undefined) {
      const { code, message } = toErrorInfo(failure);
      event.error = { code, message };
    }
    try {
      const outcome = this.#listener(event);
      if (isThenable(outcome)) outcome.then(undefined, (error) => this.#warn(error));
    } catch (error) {
      this.#warn(error);
    }
  }

  /** Records how `use` ends, and passes that on. */
  watch<T>(
    operation: KeyEvent['operation'],
    keyId: string,
    context: CodecContext,
    use: () => MaybeAsync<T>,
  ): MaybeAsync<T> {
    const done = (value: T): T => {
      this.record(operation, keyId, context);
      return value;
    };
    const failed = (error: unknown): never => {
      this.record(operation, keyId, context, error);
      throw error;
    };
    try {
      const outcome = use();
      return isThenable<T>(outcome) ? Promise.resolve(outcome).then(done, failed) : done(outcome);
    } catch (error) {
      return failed(error);
    }
  }

  #warn(error: unknown): void {
    if (!this.#warned) process.emitWarning(`Millrace's onKeyUse listener failed: ${toErrorInfo(error).message}`);
    this.#warned = true;
  }
}
