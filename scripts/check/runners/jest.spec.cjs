const { defineTask } = require('@millrace/client');
const { createTestQueue } = require('@millrace/testing');

const remind = defineTask('remind');
let queue;

beforeEach(async () => {
  queue = await createTestQueue({ now: '2030-01-01T00:00:00Z' });
});
afterEach(async () => {
  await queue.close();
  jest.useRealTimers();
});

test('values come back as they went in', async () => {
  const payload = { at: new Date(5), tags: new Set(['a']), byId: new Map([[1, { n: 2n }]]), bytes: Buffer.from('x') };
  queue.server.handle(remind, (given) => given);
  await queue.client.enqueue(remind, payload, { delay: '1d' });
  await queue.assertEnqueued(remind, { payload: { ...payload, at: expect.any(Date) }, delay: '1d', count: 1 });
  await expect(queue.assertNotEnqueued(remind)).rejects.toThrow('remind in default, scheduled');
  expect(await queue.run(remind, payload)).toEqual(payload);
  expect(await queue.drain()).toEqual([]);
  expect(await queue.clock.advance('1d')).toMatchObject([{ outcome: 'completed', payload }]);
});

test('a month passes, also under fake timers', async () => {
  jest.useFakeTimers({ doNotFake: ['nextTick'] });
  queue.clock.onChange((now) => jest.setSystemTime(now));
  queue.server.handle(remind, () => new Date().getUTCDate());
  await queue.client.schedules.upsert('weekly', { cron: '0 9 * * MON', task: remind.with({}) });
  expect((await queue.clock.advance('30d')).map(({ result }) => result)).toEqual([7, 14, 21, 28]);
});
