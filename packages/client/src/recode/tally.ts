import {
  checkBoolean,
  checkFunction,
  checkQueueName,
  invalid,
  type Serializer,
  toErrorInfo,
  type ValuePart,
} from '@millrace/core/internal';
import type { RecodeOptions, RecodeReport } from './types.js';

export const RECODE_OPTIONS = ['queue', 'dryRun', 'signal', 'onProgress'];

const ERRORS_KEPT = 20;

/** Where a value is, for an error. */
export type Owner = Pick<RecodeReport['errors'][number], 'queue' | 'id'>;

/** One run of recoding, in Redis or in the archive: asks the codec about each value and keeps the report. */
export class Tally {
  readonly #serializer: Serializer;
  readonly #options: RecodeOptions;
  readonly #keys = new Map<string, number>();
  readonly #counts = { scanned: 0, rewritten: 0, plain: 0, failed: 0 };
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

  /** What should be stored in place of `bytes`, if anything. A failure goes in the report. */
  async renew(bytes: Buffer, type: string, part: ValuePart, owner: Owner): Promise<Buffer | undefined> {
    try {
      return this.#options.dryRun ? undefined : await this.#serializer.recode(bytes, type, part);
    } catch (error) {
      this.fail(owner, error);
      return undefined;
    }
  }

  /** Counts a value as it is stored now. */
  count(bytes: Buffer, rewritten: boolean): void {
    this.#counts.scanned++;
    if (rewritten) this.#counts.rewritten++;
    const key = this.#serializer.keyOf(bytes);
    if (key === undefined) this.#counts.plain++;
    else this.#keys.set(key, (this.#keys.get(key) ?? 0) + 1);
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
