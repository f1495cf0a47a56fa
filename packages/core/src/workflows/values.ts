import { createHash } from 'node:crypto';
import type { Connection } from '../redis/connection.js';
import { script } from '../redis/script.js';
import { readValues, swapValue } from './lua.generated.js';
import { decodeNode } from './nodes.js';
import { WorkflowStorage } from './storage.js';

const READ_VALUES = script(readValues);
const SWAP_VALUE = script(swapValue, { durable: true });
const NEWLINE = 10;

/** A step's payload or result, of which its workflow keeps a copy. */
export interface WorkflowValue {
  /** The step's task. */
  queue: string;
  id: string;
  type: string;
  part: 'payload' | 'result';
  bytes: Buffer;
  /** False if the value has changed or gone since it was read. */
  replace(bytes: Buffer): Promise<boolean>;
}

/** Every value that went through the codec, of the workflows whose home is `queue`, in bounded batches. */
export async function* workflowValues(connection: Connection, queue: string): AsyncGenerator<WorkflowValue[]> {
  for await (const { run, info } of new WorkflowStorage(connection).all(queue)) {
    const swap = async (field: string, stored: Buffer, value: Buffer): Promise<boolean> => {
      const digest = createHash('sha1').update(stored).digest('hex');
      return (await connection.call(SWAP_VALUE, queue, [run, field, digest, value])) === 1;
    };
    for (let first = 0; first < info.counts.total; ) {
      const steps = await connection.call<[Buffer, Buffer, Buffer][]>(READ_VALUES, queue, [run, first]);
      if (steps.length === 0) break;
      yield steps.flatMap(([text, parcel, detail], index): WorkflowValue[] => {
        const node = decodeNode(first + index, `${text}`, detail);
        const task = { queue: node.queue, id: node.id, type: node.type ?? '' };
        if (node.state === 'completed') {
          const replace = (bytes: Buffer) => swap(`end:${node.number}`, detail, bytes);
          return detail.length > 0 ? [{ ...task, part: 'result', bytes: detail, replace }] : [];
        }
        const replace = (bytes: Buffer) => swap(`task:${node.number}`, parcel, withPayload(parcel, bytes));
        return [{ ...task, part: 'payload', bytes: parcel.subarray(payloadStart(parcel)), replace }];
      });
      first += steps.length;
    }
  }
}

/** A parcel has two lines before its payload: its own, and the record's header. */
function payloadStart(parcel: Buffer): number {
  return parcel.indexOf(NEWLINE, parcel.indexOf(NEWLINE) + 1) + 1;
}

function withPayload(parcel: Buffer, payload: Buffer): Buffer {
  const lineEnd = parcel.indexOf(NEWLINE);
  const header = parcel.subarray(lineEnd + 1, payloadStart(parcel));
  const line = parcel.toString('utf8', 0, lineEnd).replace(/\d+$/, `${header.length + payload.length}\n`);
  return Buffer.concat([Buffer.from(line), header, payload]);
}
