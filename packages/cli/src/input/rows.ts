import { Failure } from '../invocation/exit.js';

/** One row of a file. Reading is a step of its own, so that one bad row need not hide the next. */
export interface Row {
  /** Where it begins, from 1. */
  line: number;
  /** About how many characters it takes. */
  size: number;
  read(): unknown;
}

/** Something wrong with the input, at a line. */
export class InputError extends Failure {
  constructor(line: number, problem: string) {
    super('INVALID_INPUT', `line ${line}: ${problem}`);
  }
}

/** Bounds the memory that a missing quote or bracket can take. */
export const MAX_ROW_SIZE = 64 * 1024 * 1024;

export function countLineBreaks(text: string, end: number = text.length): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Takes pieces until `isEnough`, and gives them with an iterable of the whole. */
export async function peek<T>(
  source: AsyncIterable<T>,
  isEnough: (taken: T[]) => boolean,
): Promise<{ start: T[]; ended: boolean; whole: AsyncIterable<T> }> {
  const iterator = source[Symbol.asyncIterator]();
  const start: T[] = [];
  let ended = false;
  while (!ended && !isEnough(start)) {
    const next = await iterator.next();
    if (next.done) ended = true;
    else start.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    yield* start;
    if (!ended) yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { start, ended, whole: whole() };
}
