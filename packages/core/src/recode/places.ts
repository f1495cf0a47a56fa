import { parseJson } from '../tasks/info.js';
import { TaskRecord } from '../tasks/record.js';
import type { ValuePart } from '../tasks/serializer.js';
import { decodeNode } from '../workflows/nodes.js';

// Every place where Redis keeps what a codec has written. A new one must be added here, or rotation will miss it.

/** An encoded value, inside the bytes that are stored around it. */
export interface StoredValue {
  type: string;
  part: ValuePart;
  bytes: Buffer;
  /** The stored bytes with another value in its place. */
  withValue(replacement: Buffer): Buffer;
}

/** Finds the value in stored bytes, if there is one. Throws if they are damaged. */
export type Locator = (stored: Buffer) => StoredValue | undefined;

const NEWLINE = 10;

/** A task's record, or a schedule's. */
export function inRecord(stored: Buffer): StoredValue | undefined {
  const { payloadStart, options } = new TaskRecord(stored);
  return tail(stored, payloadStart, options.type, 'payload');
}

/** For a field of the details of a task of this type. Most hold no value, and have no locator. */
export function inDetail(field: string, type: string): Locator | undefined {
  if (field === 'result' || field === 'progress') return (stored) => tail(stored, 0, type, field);
  if (field.startsWith('step:')) return (stored) => tail(stored, 0, type, 'step');
  return field.startsWith('input:') ? inInput : undefined;
}

/** The result of a task that this one depends on: `<its type>\n<result>`. */
function inInput(stored: Buffer): StoredValue | undefined {
  const newline = stored.indexOf(NEWLINE);
  return newline < 0 ? undefined : tail(stored, newline + 1, stored.toString('utf8', 0, newline), 'result');
}

/** For a workflow's node, from its line: the fields of the same hash that hold its task and its result. */
export function inNode(number: string, line: Buffer): [field: string, locate: Locator][] {
  if (line.length === 0) return [];
  const { state, type } = decodeNode(Number(number), line.toString(), undefined);
  if (type === undefined) return [];
  // The end of any other step is an error or a reason.
  if (state !== 'completed') return [[`task:${number}`, inParcel]];
  return [[`end:${number}`, (stored) => tail(stored, 0, type, 'result')]];
}

/** `<id>\t<route>\t<length of the body>\n<options>\t<metadata>\n<payload>`. */
function inParcel(stored: Buffer): StoredValue {
  const bodyStart = stored.indexOf(NEWLINE) + 1;
  const payloadStart = stored.indexOf(NEWLINE, bodyStart) + 1;
  const header = stored.subarray(bodyStart, payloadStart);
  const start = stored.toString('utf8', 0, bodyStart).replace(/\d+\n$/, '');
  return {
    type: parseJson<{ type?: string }>(header.toString().split('\t')[0])?.type ?? '',
    part: 'payload',
    bytes: stored.subarray(payloadStart),
    withValue: (payload) =>
      Buffer.concat([Buffer.from(`${start}${header.length + payload.length}\n`), header, payload]),
  };
}

function tail(stored: Buffer, start: number, type: string, part: ValuePart): StoredValue | undefined {
  if (start >= stored.length) return undefined;
  const withValue = (replacement: Buffer): Buffer => Buffer.concat([stored.subarray(0, start), replacement]);
  return { type, part, bytes: stored.subarray(start), withValue };
}
