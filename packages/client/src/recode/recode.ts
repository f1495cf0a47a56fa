import { type ConnectionOptions, MillraceError } from '@millrace/core';
import { Broker, CONNECTION_OPTIONS, checkKeys, SYSTEM, wholeQueue } from '@millrace/core/internal';
import { QueueRecoder } from './queue.js';
import { RECODE_OPTIONS, Tally } from './tally.js';
import type { RecodeOptions, RecodeReport } from './types.js';

/**
 * Re-encrypts the tasks, schedules and workflows in Redis with the codec's current key, and reports which keys are
 * still in use. It is safe beside running servers, and can be stopped and run again at any point.
 *
 * @example
 * const { keys, failed } = await recode({ codec: encryption({ keys: keysFromEnv() }) });
 */
export async function recode(options: ConnectionOptions & RecodeOptions): Promise<RecodeReport> {
  const { queue, codec, dryRun } = checkKeys('recode()', options, [...CONNECTION_OPTIONS, ...RECODE_OPTIONS]);
  const broker = new Broker(options);
  try {
    const tally = new Tally(broker.serializer, codec, options);
    // Schedules first, or their ticks would keep bringing the old key into queues that are done.
    const all = [SYSTEM, ...(await broker.queues.names())];
    const spaces = all.filter((name) => queue === undefined || wholeQueue(name) === queue);
    if (spaces.length === 0) throw unknownQueue(queue);
    for (const name of dryRun ? [] : spaces) await broker.outbox.drain(name);
    for (const name of spaces) await new QueueRecoder(broker.connection, name, tally).run();
    return tally.report;
  } finally {
    await broker.close();
  }
}

/** An empty report for a mistyped name would say that no key is in use. */
function unknownQueue(queue: string | undefined): MillraceError {
  const message = `There is no queue '${queue}'. Check its name and the prefix.`;
  return new MillraceError('NOT_FOUND', message, { value: queue, path: 'queue' });
}
