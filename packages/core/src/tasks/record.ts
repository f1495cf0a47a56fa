import { MillraceError } from '../errors.js';
import type { StoredLinks } from '../workflows/links.js';
import type { StoredBackoff } from './backoff.js';
import type { Metadata, Priority } from './options.js';
import type { StoredRateLimit } from './settings.js';

/** The options in a record. Defaults are left out. */
export interface StoredOptions extends StoredLinks {
  type: string;
  priority?: Priority;
  maxRetries?: number;
  backoff?: StoredBackoff;
  timeout?: number;
  deadline?: { at: number } | { after: number };
  retention?: number;
  /** The name of the task's lock. */
  unique?: string;
  throttle?: true;
  group?: string;
  key?: string;
  concurrency?: number;
  ordered?: true;
  rateLimit?: StoredRateLimit[];
  cost?: number;
  exclusive?: true;
}

// `v1 <enqueued at> <ready at> <failures> <lost> <mark> <options>\t<metadata>\n<payload>`; see `record.lua`.
const ENQUEUED_AT = 3;
const READY_AT = 17;
const FAILURES = 31;
const LOST = 38;
const MARK = 40;
const OPTIONS = 42;
const [TAB, NEWLINE, SPACE, PLUS, ZERO, ONE, LETTER_V] = [9, 10, 32, 43, 48, 49, 118];

/** Neighbours in a queue mostly have the same options, and comparing a few bytes is far cheaper than parsing them. */
let last: { text: Uint8Array; options: StoredOptions } | undefined;

/** A stored task. Each part is decoded only when it is asked for. */
export class TaskRecord {
  readonly bytes: Buffer;
  /** Shared between records: never change it. */
  readonly options: StoredOptions;
  readonly payloadStart: number;
  readonly #metadataStart: number;

  /** Throws `CORRUPT_RECORD` or `NEWER_FORMAT`. */
  constructor(bytes: Buffer) {
    if (bytes[0] !== LETTER_V || bytes[1] !== ONE || bytes[2] !== SPACE) throw unreadable(bytes);
    const { text, options } = last && hasOptions(bytes, last.text) ? last : parseOptions(bytes);
    this.bytes = bytes;
    this.options = options;
    this.#metadataStart = OPTIONS + text.length;
    const end = bytes[this.#metadataStart] === NEWLINE ? this.#metadataStart : bytes.indexOf(NEWLINE, OPTIONS);
    if (end < 0) throw unreadable(bytes);
    this.payloadStart = end + 1;
  }

  get enqueuedAt(): number {
    return this.#digits(ENQUEUED_AT, 13);
  }

  /** When the task last became, or will become, ready to run. */
  get readyAt(): number {
    return this.#digits(READY_AT, 13);
  }

  get failures(): number {
    return this.#digits(FAILURES, 6);
  }

  get lostLeases(): number {
    return this.#digits(LOST, 1);
  }

  get hasDetails(): boolean {
    return this.bytes[MARK] === PLUS;
  }

  get deadline(): number | undefined {
    const { deadline } = this.options;
    return deadline && ('at' in deadline ? deadline.at : this.enqueuedAt + deadline.after);
  }

  get payload(): Buffer {
    return this.bytes.subarray(this.payloadStart);
  }

  readMetadata(): Metadata {
    if (this.#metadataStart === this.payloadStart - 1) return {};
    try {
      return { ...JSON.parse(this.bytes.toString('utf8', this.#metadataStart, this.payloadStart - 1)) };
    } catch {
      // The task can run without it.
      return {};
    }
  }

  #digits(start: number, count: number): number {
    let value = 0;
    for (let i = start; i < start + count; i++) value = value * 10 + (this.bytes[i] as number) - ZERO;
    return value;
  }
}

/** The part of a record's body that comes before the payload. */
export function formatHeader(options: StoredOptions, metadata: Metadata | undefined): string {
  const text = metadata ? JSON.stringify(metadata) : '{}';
  return `${JSON.stringify(options)}\t${text === '{}' ? '' : text}\n`;
}

function hasOptions(bytes: Buffer, text: Uint8Array): boolean {
  for (let i = text.length - 1; i >= 0; i--) if (bytes[OPTIONS + i] !== text[i]) return false;
  return true;
}

function parseOptions(bytes: Buffer): NonNullable<typeof last> {
  const end = bytes.indexOf(TAB, OPTIONS);
  let options: StoredOptions | null;
  try {
    options = JSON.parse(bytes.toString('utf8', OPTIONS, end));
  } catch {
    throw unreadable(bytes);
  }
  if (typeof options?.type !== 'string') throw unreadable(bytes);
  last = { text: Uint8Array.prototype.slice.call(bytes, OPTIONS, end + 1), options };
  return last;
}

function unreadable(bytes: Buffer): MillraceError {
  const version = Number(/^v(\d+) /.exec(bytes.toString('latin1', 0, 8))?.[1]);
  if (version > 1) {
    const message = `The task is stored in format ${version}, which is newer than this Millrace reads. Upgrade Millrace.`;
    return new MillraceError('NEWER_FORMAT', message, { value: version });
  }
  const message = "The task's record is damaged, or Millrace did not write it. Check what else uses this prefix.";
  return new MillraceError('CORRUPT_RECORD', message, { value: bytes });
}
