import assert from 'node:assert/strict';
import { test } from 'node:test';
import { defineTask } from '@millrace/client';
import { createTestQueue } from '@millrace/testing';

const remind = defineTask('remind');

test('a task is enqueued, run by itself, and run on schedule', async (t) => {
  const queue = await createTestQueue({ now: '2030-01-01T00:00:00Z' });
  t.after(() => queue.close());
  queue.server.handle(remind, () => queue.clock.now().getUTCDate());
  await queue.client.enqueue(remind, { to: 'ada' }, { delay: '1d' });
  await queue.client.schedules.upsert('weekly', { cron: '0 9 * * MON', task: remind.with({}) });

  await queue.assertEnqueued(remind, { payload: { to: 'ada' }, delay: '1d' });
  await assert.rejects(queue.assertNotEnqueued(remind), assert.AssertionError);
  assert.equal(await queue.run(remind, {}), 1);
  const days = (await queue.clock.advance('30d')).map(({ result }) => result);
  assert.deepEqual(days, [2, 7, 14, 21, 28]);
});
