import { inspect, types } from 'node:util';

/** An error as it is stored with a task. */
export interface ErrorInfo {
  name: string;
  message: string;
  code?: string;
  stack?: string;
  cause?: ErrorInfo;
}

const MAX_MESSAGE = 2000;
const MAX_STACK = 4000;
const MAX_CAUSES = 3;

/** Describes anything that can be thrown, within a bounded size. Never throws itself. */
export function toErrorInfo(thrown: unknown, causes: number = MAX_CAUSES): ErrorInfo {
  try {
    if (!(thrown instanceof Error) && !types.isNativeError(thrown)) {
      const message = typeof thrown === 'string' ? thrown : inspect(thrown, { depth: 2, breakLength: Infinity });
      return { name: 'NonError', message: clip(message, MAX_MESSAGE) };
    }
    const { name, message, stack, cause, code } = thrown as Error & { code?: unknown };
    const info: ErrorInfo = { name: clip(name, 200), message: clip(message, MAX_MESSAGE) };
    if (typeof code === 'string' || typeof code === 'number') info.code = clip(code, 200);
    if (stack) info.stack = clip(stack, MAX_STACK);
    if (cause !== undefined && causes > 0) info.cause = toErrorInfo(cause, causes - 1);
    return info;
  } catch {
    return { name: 'NonError', message: 'The thrown value could not be read.' };
  }
}

/** Cuts text to a length and mends broken surrogates, which Redis's JSON reader refuses. */
export function clip(value: unknown, length: number): string {
  const text = String(value);
  return (text.length > length ? `${text.slice(0, length)}...` : text).replace(/\p{Cs}/gu, '\uFFFD');
}
