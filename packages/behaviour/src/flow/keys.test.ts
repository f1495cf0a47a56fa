import { until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { NonRetryableError } from 'millrace/server';
import { describe, expect, test } from 'vitest';
import { aborted, gate, range, record, setUp } from '../harness.js';

const turn = () => new Promise((resolve) => setTimeout(resolve, 2));
const work = defineTask<number>('work');
const step = defineTask<number>('step', { key: 'k', ordered: true, backoff: 20 });

describe('concurrency', () => {
  test('each key is held to its limit over all servers, and leaves nothing when idle', async () => {
    const { client, newServer, taskKeys } = setUp();
    const [running, most] = [
      { a: 0, b: 0 },
      { a: 0, b: 0 },
    ];
    const { passed, open } = gate();
    const handler = async (_, { key }) => {
      most[key] = Math.max(most[key], ++running[key]);
      await passed.then(turn);
      running[key]--;
    };
    await Promise.all(range(3).map(() => newServer().handle(work, handler).start()));
    await client.enqueueMany(
      range(100).map((n) => work.with(n, n % 2 ? { key: 'a', concurrency: 2 } : { key: 'b', concurrency: 5 })),
    );
    await until(() => running.a + running.b === 7);
    open();
    await until(async () => (await taskKeys()).length === 0);
    expect(most).toEqual({ a: 2, b: 5 });
  });

  test('a limit without a key is for the type, and what it holds back is pending and takes no slot', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ concurrency: 2 }).handle(work, (_, ctx) => aborted(ctx.signal));
    const active = record(server, 'active');
    await server.handle('other', () => 'ran').start();
    const handles = await client.enqueueMany(range(5).map((n) => work.with(n, { concurrency: 1 })));
    await until(() => active.length === 1);
    expect(await client.call('other')).toBe('ran');
    expect(await handles[1].info()).toMatchObject({ state: 'pending', key: 'work', failures: 0 });
  });

  test('an exclusive task runs with nothing else from its queue, and is not starved', async () => {
    const { client, newServer, taskKeys } = setUp();
    let running = 0;
    const beside: number[] = [];
    const started: number[] = [];
    const handler = async (number) => {
      running++;
      started.push(number);
      if (number < 0) beside.push(running - 1);
      await turn();
      if (number < 0) beside.push(running - 1);
      running--;
    };
    const tasks = range(200).map((n) => (n % 100 === 10 ? work.with(-1, { exclusive: true }) : work.with(n)));
    await client.enqueueMany(tasks);
    await Promise.all(range(2).map(() => newServer().handle(work, handler).start()));
    await until(async () => (await taskKeys()).length === 0);
    expect(beside).toEqual([0, 0, 0, 0]);
    expect(started.indexOf(-1)).toBeLessThan(100);
  });
});

describe('fairness', () => {
  async function startOrder(tasks) {
    const { client, newServer } = setUp();
    await client.enqueueMany(tasks);
    const keys: string[] = [];
    const server = newServer({ concurrency: 1 }).handle(work, (_, { key }) => keys.push(key ?? '-'));
    await server.start();
    await until(() => keys.length >= 8);
    await server.stop();
    return keys.slice(0, 8).join('');
  }
  const many = (count: number, options) => range(count).map((n) => work.with(n, options));

  test("one tenant's backlog does not hold up another's task", async () => {
    expect(await startOrder([...many(2000, { key: 'a' }), ...many(2, { key: 'b' }), ...many(1, { key: 'c' })])).toBe(
      'abcabaaa',
    );
  });

  test('keyed and unkeyed tasks alternate', async () => {
    expect(await startOrder([...many(50, {}), ...many(50, { key: 'a' })])).toBe('a-a-a-a-');
  });

  test('priority comes before turns', async () => {
    const tasks = [
      ...many(5, { key: 'a', priority: 'low' }),
      ...many(2, {}),
      ...many(3, { key: 'b', priority: 'high' }),
    ];
    expect(await startOrder(tasks)).toBe('bbb--aaa');
  });
});

describe('ordered keys', () => {
  test('order holds through retries and snoozes, over several servers, whatever the priority', async () => {
    const { client, newServer, taskKeys } = setUp();
    const seen: number[] = [];
    const handler = (number, ctx) => {
      const first = !seen.includes(number);
      seen.push(number);
      if (first && number === 1) throw new Error('Once');
      if (first && number === 3) ctx.snooze(20);
    };
    await Promise.all(range(3).map(() => newServer().handle(step, handler).start()));
    await client.enqueueMany(range(6).map((n) => step.with(n, { priority: n === 4 ? 'critical' : 'normal' })));
    await until(async () => (await taskKeys()).length === 0);
    expect(seen).toEqual([0, 1, 1, 2, 3, 3, 4, 5]);
  });

  test('the next goes when the first dies, or is cancelled while it waits to retry', async () => {
    const { client, newServer } = setUp();
    const seen: number[] = [];
    const server = newServer().handle(step, (number) => {
      seen.push(number);
      if (number < 2) throw number === 0 ? new NonRetryableError() : new Error('Later');
    });
    const retries = record(server, 'retry');
    await server.start();
    const handles = await client.enqueueMany(range(3).map((n) => step.with(n, { backoff: '1h' })));
    await until(() => retries.length === 1);
    expect((await handles[2].info())?.state).toBe('pending');
    await handles[1].cancel();
    await until(() => seen.length === 3);
    expect(seen).toEqual([0, 1, 2]);
  });

  test('order holds through a shutdown', async () => {
    const { client, newServer } = setUp();
    const seen: number[] = [];
    const first = newServer({ shutdownTimeout: 0 }).handle(step, (n, ctx) => seen.push(n) && aborted(ctx.signal));
    await first.start();
    await client.enqueueMany(range(3).map((n) => step.with(n)));
    await until(() => seen.length === 1);
    await newServer()
      .handle(step, (n) => seen.push(n))
      .start();
    await first.stop();
    await until(() => seen.length === 4);
    expect(seen).toEqual([0, 0, 1, 2]);
  });

  test('two types with one key are a mailbox: ask sees every earlier tell', async () => {
    const { client, newServer } = setUp();
    let balance = 0;
    const deposit = async (amount: number) => {
      const before = balance;
      await turn();
      balance = before + amount;
    };
    await Promise.all(
      range(2).map(() =>
        newServer()
          .handle('tell', deposit)
          .handle('ask', () => balance)
          .start(),
      ),
    );
    const account = { key: 'account-1', ordered: true };
    const told = range(20).map(() => client.enqueue('tell', 5, account));
    expect(await client.call('ask', null, account)).toBe(100);
    await Promise.all(told);
  });

  test('a paused key waits while others run', async () => {
    const { client, newServer, connection, own } = setUp();
    const inspector = own(new Inspector(connection));
    await newServer()
      .handle(step, (n) => n)
      .start();
    await inspector.pauseKey('default', 'k');
    const held = await client.enqueue(step, 1, { retention: '1m' });
    expect([await client.call(step, 2, { key: 'other' }), (await held.info())?.state]).toEqual([2, 'pending']);
    await inspector.resumeKey('default', 'k');
    expect(await held.result()).toBe(1);
  });

  test('refuseIfBusy refuses while the key has a task', async () => {
    const { client } = setUp();
    const first = await client.enqueue(step, 1, { refuseIfBusy: true });
    await expect(client.enqueue(step, 2, { refuseIfBusy: true })).rejects.toMatchObject({ code: 'KEY_BUSY' });
    await first.cancel();
    expect((await client.enqueue(step, 3, { refuseIfBusy: true })).duplicate).toBe(false);
  });
});
