import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Connection } from '../redis/connection.js';
import { LeaseTable, leaseToken } from './lease-table.js';
import type { StandInSettings } from './stand-in.js';
import { LeaseStorage } from './storage.js';

const { connection, server, leaseLength, memory } = workerData as StandInSettings & { memory: SharedArrayBuffer };
const table = new LeaseTable(memory);
const leases = new LeaseStorage(new Connection(connection));
const queues: string[] = [];
const renewing = new Set<string>();
let [pulse, missed] = [table.pulse, 0];

function check(): void {
  missed = table.pulse === pulse ? missed + 1 : 0;
  pulse = table.pulse;
  if (missed < 2) return;
  for (const [number, serials] of table.serialsByQueue()) {
    const queue = queues[number];
    if (queue === undefined || renewing.has(queue)) continue;
    const tokens = serials.map((serial) => leaseToken(server, serial));
    const done = (): boolean => renewing.delete(queue);
    renewing.add(queue);
    // There is nobody to tell of a failure, and the next check tries again.
    leases.renew(queue, tokens, leaseLength, true).then(done, done);
  }
}

(parentPort as MessagePort).on('message', (queue: string) => queues.push(queue));
setInterval(check, leaseLength / 8);
(parentPort as MessagePort).postMessage('watching');
