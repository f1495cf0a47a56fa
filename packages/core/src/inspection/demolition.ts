import type { Broker } from '../broker.js';
import { SYSTEM } from '../redis/connection.js';
import { script } from '../redis/script.js';
import { QueueGauges } from './gauges.js';
import * as lua from './lua.generated.js';

const DEMOLISH = script(lua.demolish, { durable: true });
const UNREGISTER = script(lua.unregister, { durable: true });

/** What a step of deleting a queue did: removed this many entries, or found something in the way, or finished. */
export type DemolitionStep = number | 'active' | 'occupied' | 'gone';

/** Takes one bounded step towards deleting a queue. Without `force` it deletes no task. */
export async function demolishQueue(broker: Broker, queue: string, force: boolean): Promise<DemolitionStep> {
  const { connection } = broker;
  const [step, count = 0] = String(await connection.call(DEMOLISH, queue, [force ? 1 : 0])).split(' ');
  if (step === 'active' || step === 'occupied') return step;
  // What is in the outbox has been promised to other queues.
  if (step === 'outbox') await broker.outbox.drain(queue);
  if (step !== 'gone') return Number(count);

  await connection.call(UNREGISTER, SYSTEM, [queue]);
  // A producer may have made the queue anew just before it was taken off the list.
  if ((await new QueueGauges(connection).read(queue)).meta.format) await connection.register(queue);
  return 'gone';
}
