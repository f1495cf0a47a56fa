import {
  checkBoolean,
  checkFunction,
  checkQueueName,
  invalid,
  type Locator,
  type Serializer,
  toErrorInfo,
} from '@millrace/core/internal';
import type { RecodeOptions, RecodeReport } from './types.js';

export const RECODE_OPTIONS = ['queue', 'dryRun', 'signal', 'onProgress'];

const ERRORS_KEPT = 20;

/** Where a value is, for an error. */
export type Owner = Pick<RecodeReport['errors'][number], 'queue' | 'id'>;

export interface Verdict {
  type: string;
  key: string | undefined;
  /** What should be stored instead, if anything. */
  renewed?: { stored: Buffer; key: string | undefined };
}

/** One run of recoding, in Redis or in the archive: asks the codec about each value and keeps the report. */
export class Tally {
  readonly #serializer: Serializer;
  readonly #options: RecodeOptions;
  readonly #keys = new Map<string, number>();
  readonly #counts = { scanned: 0, rewritten: 0, plain: 0, inTransit: 0, failed: 0 };
  readonly #errors: RecodeReport['errors'] = [];

  constructor(serializer: Serializer, codec: unknown, options: RecodeOptions) {
    if (!codec) throw invalid('codec', codec, 'must be given, since it is the codec that knows the keys');
    if (options.queue !== undefined) checkQueueName(options.queue);
    if (options.onProgress !== undefined) checkFunction('onProgress', options.onProgress);
    checkBoolean('dryRun', options.dryRun ?? false);
    options.signal?.throwIfAborted();
    this.#serializer = serializer;
    this.#options = options;
  }

  get report(): RecodeReport {
    return { ...this.#counts, keys: Object.fromEntries(this.#keys), errors: [...this.#errors] };
  }

  /** Looks at stored bytes. What cannot be read is reported, and still counts for its key. */
  async examine(stored: Buffer, locate: Locator, owner: Owner): Promise<Verdict | undefined> {
    let verdict: Verdict | undefined;
    try {
      const value = stored.length > 0 ? locate(stored) : undefined;
      if (!value) return undefined;
      verdict = { type: value.type, key: this.#serializer.keyOf(value.bytes) };
      const renewed = !this.#options.dryRun && (await this.#serializer.recode(value.bytes, value.type, value.part));
      if (renewed) verdict.renewed = { stored: value.withValue(renewed), key: this.#serializer.keyOf(renewed) };
    } catch (error) {
      this.fail(owner, error);
    }
    return verdict;
  }

  /** Counts a value as it is stored in the end. */
  count(verdict: Verdict, rewritten: boolean): void {
    const { key } = (rewritten && verdict.renewed) || verdict;
    this.#counts.scanned++;
    if (rewritten) this.#counts.rewritten++;
    if (key === undefined) this.#counts.plain++;
    else this.#keys.set(key, (this.#keys.get(key) ?? 0) + 1);
  }

  countInTransit(messages: number): void {
    this.#counts.inTransit += messages;
  }

  fail(owner: Owner, error: unknown): void {
    const { code = 'CORRUPT_RECORD', message } = toErrorInfo(error);
    if (this.#counts.failed++ < ERRORS_KEPT) this.#errors.push({ ...owner, code, message });
  }

  endBatch(): void {
    this.#options.onProgress?.(this.report);
    this.#options.signal?.throwIfAborted();
  }
}
