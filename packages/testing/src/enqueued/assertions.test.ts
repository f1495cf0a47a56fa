import { defineTask } from '@millrace/client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createTestQueue, type TaskMatch, type TestQueue } from '../index.js';
import { HOUR, job, open, START } from '../queue.fixture.js';
import { contains } from './partial.js';

type Mail = { to: string; options?: { tags: string[]; urgent: boolean } };
const mail = defineTask<Mail>('mail:send', { queue: 'mail' });
let queue: TestQueue;

beforeAll(async () => {
  queue = await createTestQueue({ now: START });
  await queue.client.enqueueMany([
    mail.with({ to: 'bob' }, { delay: '1h30m', priority: 'high', metadata: { user: 7 } }),
    mail.with({ to: 'ada', options: { tags: ['a', 'b'], urgent: true } }, { key: 'k' }),
    job.with({ name: 'other' }, { delay: '2h', partitions: 2 }),
  ]);
});
afterAll(() => queue.close());

it.each<[TaskMatch<Mail>, string[]]>([
  [{}, ['ada', 'bob']],
  [{ payload: { options: { urgent: true } } }, ['ada']],
  [{ payload: { options: { tags: ['a'] } } }, []],
  [{ payload: { to: expect.stringMatching(/^b/) } }, ['bob']],
  [{ payload: { options: undefined } }, ['bob']],
  [{ payload: ({ to }) => to.startsWith('a') }, ['ada']],
  [{ queue: 'mail' }, ['ada', 'bob']],
  [{ queue: 'default' }, []],
  [{ delay: '90m' }, ['bob']],
  [{ delay: 0 }, ['ada']],
  [{ runAt: '2030-01-01T01:30:00Z' }, ['bob']],
  [{ runAt: new Date(START + HOUR) }, []],
  [{ runAt: { from: START + HOUR } }, ['bob']],
  [{ runAt: { to: START } }, ['ada']],
  [{ state: 'scheduled', priority: 'high', metadata: { user: 7 } }, ['bob']],
  [{ key: 'k' }, ['ada']],
  [{ group: 'g' }, []],
])('%o matches %j', async (match, expected) => {
  const found = await queue.assertEnqueued(mail, { ...match, count: expected.length });
  expect(found.map(({ payload }) => (payload as Mail).to)).toEqual(expected);
  const [holds, fails] =
    expected.length > 0
      ? (['assertEnqueued', 'assertNotEnqueued'] as const)
      : (['assertNotEnqueued', 'assertEnqueued'] as const);
  await queue[holds](mail, match);
  await expect(queue[fails](mail, match)).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});

it('takes a name, a pattern or nothing, and a partitioned queue by its name', async () => {
  expect(await queue.enqueued('mail:*')).toHaveLength(2);
  expect(await queue.enqueued('job', { queue: 'default' })).toHaveLength(1);
  expect(await queue.enqueued()).toHaveLength(3);
});

it('prints what is queued, and how each task differs', async () => {
  const error = await queue.assertEnqueued(mail, { payload: { to: 'bob' }, delay: '1h' }).catch((thrown) => thrown);
  expect(error.message.replace(/#\d/, '#0')).toBe(`\
Expected a task of type 'mail:send' with { payload: { to: 'bob' }, delay: '1h' }, but found none.

Queued:
  mail:send in mail, scheduled, runAt 2030-01-01T01:30:00.000Z (delay 1h30m): differs in delay
    payload: { to: 'bob' }
  mail:send in mail, pending, runAt 2030-01-01T00:00:00.000Z: differs in payload, delay
    payload: { to: 'ada', options: { tags: [ 'a', 'b' ], urgent: true } }
  job in default#0, scheduled, runAt 2030-01-01T02:00:00.000Z (delay 2h)
    payload: { name: 'other' }`);
  expect(error.stack).toContain('assertions.test.ts');
  await expect(queue.assertEnqueued(mail, { count: 1 })).rejects.toThrow(/Expected 1 task .* but found 2/);
  await expect(queue.assertEnqueued('mail:sned')).rejects.toThrow("Did you mean 'mail:send'?");
  await expect(queue.assertNotEnqueued()).rejects.toThrow('Expected no task, but found 3.');
});

it('refuses conditions that could never match, so that assertNotEnqueued does not pass by a slip', async () => {
  await expect(queue.assertNotEnqueued(mail, { paylod: {} } as never)).rejects.toThrow("Did you mean 'payload'?");
  await expect(queue.assertNotEnqueued(mail, { state: 'delayed' } as never)).rejects.toThrow('state must be one of');
  await expect(queue.assertNotEnqueued(mail, { runAt: { from: 2, to: 1 } })).rejects.toThrow('must not be before');
  await expect(queue.assertNotEnqueued(mail.with({ to: 'a' }) as never)).rejects.toThrow('must be a definition');
  await expect(queue.assertEnqueued(mail, { count: -1 })).rejects.toThrow('count must be');
});

it('looks past the first page, into large payloads and, when asked, at the dead', async () => {
  const own = await open();
  await expect(own.assertEnqueued(job)).rejects.toThrow('Nothing is queued.');
  await own.client.enqueue(job, { name: '\u001b[2J' }, { maxRetries: 0 });
  await own.drain();
  await own.assertNotEnqueued();
  await expect(own.assertNotEnqueued(job, { state: 'dead' })).rejects.toThrow("{ name: '\\x1B[2J' }");

  const large = 'x'.repeat(100_000);
  await own.client.enqueueMany([...Array(1000).fill(job.with({ name: 'small' })), job.with({ name: large })]);
  await own.assertEnqueued(job, { payload: { name: large }, count: 1 });
  await expect(own.assertNotEnqueued()).rejects.toThrow(/found 1001.*and 981 more$/s);
});

it.each<[unknown, unknown, boolean]>([
  [{ at: new Date(1) }, { at: new Date(1) }, true],
  [{ at: new Date(1) }, { at: new Date(2) }, false],
  [{ at: 1 }, { at: '1' }, false],
  [[{ a: 1, b: 2 }], [{ a: 1 }], true],
  [[], {}, false],
  [null, {}, false],
  [Number.NaN, Number.NaN, true],
  [Buffer.from('ab'), new Uint8Array([97, 98]), true],
  [Buffer.from('ab'), Buffer.from('ac'), false],
  [new Set([1, 2]), new Set([2, 1]), true],
  [new Set([1, 2]), new Set([1]), false],
  [new Set([{ a: 1, b: 1 }, { a: 1 }]), new Set([{ a: 1 }, { b: 1 }]), true],
  [new Set([{ a: 1, b: 1 }, {}]), new Set([{ a: 1 }, { b: 1 }]), false],
  [new Map([['k', { a: 1, b: 2 }]]), new Map([['k', { a: 1 }]]), true],
  [new Map([['k', 1]]), new Map([['k', 2]]), false],
  [new Error('a'), new Error('b'), false],
])('%o contains %o: %s', (actual, wanted, expected) => {
  expect(contains(actual, wanted)).toBe(expected);
});
