// What the writer of a fixture and its readers share.
import { inspect } from 'node:util';
import { STATES } from '@millrace/core/internal';
import { defineTask, Inspector } from 'millrace/client';
import { encryption, keyRing } from 'millrace/encryption';

export const CENTURY = '36000d';
export const RICH_VALUE = {
  text: 'é😀\t\n',
  at: new Date(0),
  big: 2n ** 70n,
  map: new Map([[1, Buffer.from([0, 255])]]),
};
export const codec = encryption({
  keys: keyRing([['fixture', Buffer.from('Not a secret: a fixture uses it.')]]),
  acceptPlaintext: true,
});

export const echo = defineTask('echo', { retention: CENTURY });
export const parent = defineTask('parent', { retention: CENTURY });
export const total = defineTask('total', { retention: CENTURY });
export const note = defineTask<number>('note');

/** All that the Inspector shows and that does not change with the clock, as JSON values. */
export async function survey(redis: string): Promise<unknown[]> {
  const inspector = new Inspector({ redis });
  const seen: unknown[] = [];
  for (const queue of await inspector.queues()) {
    const { at, oldestPendingAge, ...stats } = await inspector.stats(queue);
    const { keys } = await inspector.keys(queue);
    seen.push(stats, ...keys.sort((a, b) => a.key.localeCompare(b.key)), ...(await inspector.groups(queue)).groups);
    for (const state of STATES) {
      for (const { id } of (await inspector.list(queue, state)).tasks) seen.push(await inspector.get(queue, id));
    }
  }
  for (const { nextRuns, ...schedule } of (await inspector.schedules.list()).schedules) seen.push(schedule);
  for (const id of ['finished', 'halfway']) seen.push(await inspector.workflows.get(id));
  await inspector.close();
  const values = ['payload', 'result', 'progress'];
  return JSON.parse(
    JSON.stringify(seen, (name, value) => (values.includes(name) ? inspect(value, { breakLength: Infinity }) : value)),
  );
}
