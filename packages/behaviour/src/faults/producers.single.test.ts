import { keysUnder, until } from '@millrace/fixture';
import { defineTask, type EnqueueError } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { range, record } from '../harness.js';
import { setUpOwnRedis } from './own-redis.js';

const note = defineTask<string>('note');

async function failureOf(enqueue: Promise<unknown>): Promise<EnqueueError> {
  return enqueue.then(
    () => expect.fail('The enqueue was confirmed'),
    (error) => error,
  );
}

describe('an enqueue', () => {
  it('with Redis down is rejected as not stored, and does not appear when Redis is back', async () => {
    const { node, newClient, inspector } = await setUpOwnRedis();
    const [warm, cold] = [newClient({ timeout: 500 }), newClient({ timeout: 500 })];
    await warm.enqueue(note, 'before', { queue: 'elsewhere' });
    await node.kill();
    for (const error of await Promise.all([warm, cold].map((client) => failureOf(client.enqueue(note, 'during'))))) {
      expect(error).toMatchObject({ code: 'REDIS_UNAVAILABLE', maybeStored: false });
      expect(error.message).toMatch(/within 500 ms.*The task was not stored/);
    }
    await node.restart();
    for (const client of [warm, cold]) await until(() => client.enqueue(note, 'after'));
    expect((await inspector.list('default', 'pending')).tasks.map(({ payload }) => payload)).toEqual([
      'after',
      'after',
    ]);
  });

  it.each(['silence', 'dropReplies', 'refuse'] as const)(
    'that meets %s is rejected, as uncertain only if it was sent',
    async (fault) => {
      const { proxy, behindProxy, newClient, inspector } = await setUpOwnRedis();
      const client = newClient(behindProxy);
      await until(() => client.enqueue(note, 'before'));
      proxy[fault]();
      const first = await failureOf(client.enqueue(note, 'first'));
      const second = await failureOf(client.enqueue(note, 'second'));
      expect(first).toMatchObject({ code: 'REDIS_UNAVAILABLE', maybeStored: true });
      expect(first.message).toContain('The task may have been stored');
      expect(second).toMatchObject({ code: 'REDIS_UNAVAILABLE', maybeStored: false });

      proxy.restore();
      await until(() => client.enqueue(note, 'after'));
      const payloads = (await inspector.list('default', 'pending')).tasks.map(({ payload }) => payload);
      expect([
        ['before', 'after'],
        ['before', 'first', 'after'],
      ]).toContainEqual(payloads);
    },
  );

  it('whose reply is lost makes one task, even if that has finished before the resend', async () => {
    const { proxy, newClient, newServer, inspector, taskKeys } = await setUpOwnRedis();
    const client = newClient({ redis: proxy.url });
    const server = newServer().handle(note, async () => {});
    const completed = record(server, 'completed');
    await server.start();
    await client.enqueue(note, 'warm');

    proxy.dropReplies();
    const enqueue = client.enqueue(note, 'once');
    await until(async () => completed.length === 2 && (await taskKeys()).length === 0);
    proxy.restore();
    expect(await enqueue).toMatchObject({ id: completed[1]?.id, duplicate: false });
    expect(await inspector.stats('default')).toMatchObject({ pending: 0, active: 0, totals: { processed: 2 } });
  });

  it('is remembered in one key that expires, however many there are', async () => {
    const { node, client, prefix } = await setUpOwnRedis();
    for (const _ of range(100)) await Promise.all(range(50).map(() => client.enqueue(note, '')));
    const receipts = await keysUnder(`${prefix}:{default}:receipt:`, node.url);
    expect(receipts).toHaveLength(1);
    expect(await node.call('STRLEN', receipts[0] as string)).toBeLessThan(20);
    expect(await node.call('PTTL', receipts[0] as string)).toBeGreaterThan(0);
  });
});

it('a busy producer on a slow link recovers after an outage that outlasted its timeout', async () => {
  const { proxy, behindProxy, newClient, inspector } = await setUpOwnRedis();
  const client = newClient(behindProxy);
  await until(() => client.enqueue(note, ''));
  const answers = { confirmed: 0, maybe: 0, refused: 0 };
  const count = (error?: EnqueueError) => answers[error ? (error.maybeStored ? 'maybe' : 'refused') : 'confirmed']++;
  proxy.silence();
  const load = setInterval(() => client.enqueue(note, '').then(() => count(), count), 2);
  try {
    await until(() => answers.refused > 0);
    proxy.restore();
    proxy.delay(50);
    await until(() => answers.confirmed > 100);
  } finally {
    clearInterval(load);
  }
  await client.close();
  const stored = (await inspector.stats('default')).pending - 1;
  expect(stored).toBeGreaterThanOrEqual(answers.confirmed);
  expect(stored).toBeLessThanOrEqual(answers.confirmed + answers.maybe);
  expect(answers.maybe).toBeLessThan(answers.refused);
});
