import { Client, Inspector } from '@millrace/client';
import { until } from '@millrace/fixture';
import { LedgerWriter, now } from '../ledger/writer.js';
import { PREFIX, step } from '../load/tasks.js';
import type { Site } from './seat.js';

/** Does what a broken queue would, to show that the checks notice: loses a task, runs one twice and leaks a key. */
export async function sabotage({ topology, folder }: Site): Promise<void> {
  const connection = { redis: topology.redis(), prefix: PREFIX };
  const [client, inspector] = [new Client(connection), new Inspector(connection)];
  const ledger = new LedgerWriter(`${folder}/saboteur`);
  const node = await topology.primaryOf('other');
  try {
    const { id } = await client.enqueue(step, 'plain/vanished', { delay: '1h' });
    await ledger.write('sent', 'plain/vanished', now(), 'confirmed');
    await node.call('ZREM', `${PREFIX}:{other}:scheduled`, id);

    await ledger.write('sent', 'plain/doubled', now(), 'confirmed');
    const twins = await client.enqueueMany([step.with('plain/doubled'), step.with('plain/doubled')]);
    for (const twin of twins) await until(async () => (await inspector.get('other', twin.id)) === null);
  } finally {
    await Promise.all([client.close(), inspector.close()]);
  }
}
