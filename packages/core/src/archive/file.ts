import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { MillraceError } from '../errors.js';
import { toErrorInfo } from '../tasks/error-info.js';
import { TaskRecord } from '../tasks/record.js';
import { ARCHIVED_STATES, type ArchivedState } from './store.js';

/** A finished task, byte for byte as Redis had it. */
export interface ArchiveEntry {
  /** With its partition, if it has one. */
  queue: string;
  id: string;
  state: ArchivedState;
  /** Empty if the record cannot be read. */
  type: string;
  finishedAt: number;
  /** When it was copied. Of two copies of one task, the later is the true one. */
  archivedAt: number;
  record: Buffer;
  details: ReadonlyMap<string, Buffer>;
}

const FORMAT = 'millrace-archive';
const VERSION = 1;
const NEWLINE = 10;

/** Text where the bytes are text, so that errors and logs can be read with `zcat` and `jq`. */
type Bytes = string | { base64: string };

interface Line extends Pick<ArchiveEntry, 'queue' | 'id' | 'state' | 'type'> {
  finishedAt: string;
  archivedAt: string;
  /** The record up to its payload. */
  head: Bytes;
  payload: string;
  details: Record<string, Bytes>;
}

/** A record as a `TaskRecord`, unless it is damaged or from a later release. */
export function tryRecord(bytes: Buffer): TaskRecord | undefined {
  try {
    return new TaskRecord(bytes);
  } catch {
    return undefined;
  }
}

/** Gzipped JSON Lines: a header, then a line for each task. */
export function encodeArchiveFile(entries: readonly ArchiveEntry[]): Promise<Buffer> {
  const lines = [{ format: FORMAT, version: VERSION, tasks: entries.length }, ...entries.map(toLine)];
  return promisify(gzip)(Buffer.concat(lines.map((line) => Buffer.from(`${JSON.stringify(line)}\n`))));
}

/** Throws `ARCHIVE_FAILED` for a damaged file, and `NEWER_FORMAT`. */
export async function decodeArchiveFile(bytes: Uint8Array): Promise<ArchiveEntry[]> {
  let version: unknown;
  try {
    const lines = linesOf(await promisify(gunzip)(bytes, { maxOutputLength: 2 ** 30 }));
    const header = lines.next().value as { format?: string; version?: number; tasks?: number } | undefined;
    if (header?.format !== FORMAT) throw new Error('it has no header');
    version = header.version;
    if (version !== VERSION) throw new Error('its version is unknown');
    const entries = Array.from(lines, (line) => fromLine(line as Line));
    if (entries.length !== header.tasks) throw new Error('it has lost or gained lines');
    return entries;
  } catch (cause) {
    if (typeof version === 'number' && version > VERSION) {
      const message = `The archive file has format ${version}, which is newer than this Millrace reads. Upgrade Millrace.`;
      throw new MillraceError('NEWER_FORMAT', message, { value: version });
    }
    // JSON.parse quotes what it refuses, which may be part of a task.
    const reason = cause instanceof SyntaxError ? 'a line is not JSON' : toErrorInfo(cause).message;
    throw new MillraceError('ARCHIVE_FAILED', `The archive file is damaged (${reason}). Replace it from a backup.`);
  }
}

function* linesOf(text: Buffer): Generator<unknown> {
  for (let start = 0; start < text.length; ) {
    const newline = text.indexOf(NEWLINE, start);
    const end = newline < 0 ? text.length : newline;
    yield JSON.parse(text.toString('utf8', start, end));
    start = end + 1;
  }
}

function toLine({ queue, id, state, type, finishedAt, archivedAt, record, details }: ArchiveEntry): Line {
  const payloadStart = tryRecord(record)?.payloadStart ?? 0;
  return {
    ...{ queue, id, state, type },
    finishedAt: new Date(finishedAt).toISOString(),
    archivedAt: new Date(archivedAt).toISOString(),
    head: toBytes(record.subarray(0, payloadStart)),
    payload: record.toString('base64', payloadStart),
    details: Object.fromEntries([...details].map(([field, bytes]) => [field, toBytes(bytes)])),
  };
}

function fromLine({ queue, id, state, type, head, payload, details, ...line }: Line): ArchiveEntry {
  const [finishedAt, archivedAt] = [Date.parse(line.finishedAt), Date.parse(line.archivedAt)];
  const named = [queue, id, type].every((name) => typeof name === 'string');
  if (!named || !ARCHIVED_STATES.includes(state) || !(finishedAt >= 0 && archivedAt >= 0))
    throw new Error('a line is not a task');
  return {
    ...{ queue, id, state, type, finishedAt, archivedAt },
    record: Buffer.concat([fromBytes(head), Buffer.from(payload, 'base64')]),
    details: new Map(Object.entries(details).map(([field, bytes]) => [field, fromBytes(bytes)])),
  };
}

function toBytes(bytes: Buffer): Bytes {
  return isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString('base64') };
}

function fromBytes(bytes: Bytes): Buffer {
  return typeof bytes === 'string' ? Buffer.from(bytes) : Buffer.from(bytes.base64, 'base64');
}
