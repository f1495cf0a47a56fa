import { sharedRedisUrl, startProxy, until } from '@millrace/fixture';
import { type AlertRule, Alerts, type AlertsOptions } from 'millrace/telemetry';
import { createTestQueue } from 'millrace/testing';
import { expect, it, onTestFinished } from 'vitest';
import { gate, range, setUp } from '../harness.js';
import { job } from './setup.js';

/** On the test kit's clock. */
async function watching(rule: AlertRule) {
  const queue = await createTestQueue({ now: '2030-01-01T00:00:00Z', queues: ['default'] });
  const all: Alerts[] = [];
  const watch = (options: Partial<AlertsOptions> = {}): Alerts => {
    all.push(new Alerts({ ...queue.connection, rules: [rule], notify() {}, ...options }));
    return all.at(-1) as Alerts;
  };
  onTestFinished(() => Promise.all(all.map((alerts) => alerts.close())).then(() => queue.close()));
  queue.server.handle(job, (what) => (what === 'fail' ? Promise.reject(new Error('No luck')) : undefined));
  const alerts = watch();
  const after = async (time: string | number) => {
    queue.clock.skip(time);
    return (await alerts.check()).map(({ status }) => status).join();
  };
  return { queue, alerts, watch, after };
}

it('reminds after each cool-down, which also quiets trouble that comes and goes', async () => {
  const { queue, after } = await watching({ when: 'depth', above: 0 });
  await queue.client.enqueue(job, 'a');
  expect([await after(0), await after('14m59s'), await after('1s')]).toEqual(['firing', '', 'firing']);
  await queue.drain();
  expect([await after('1m'), await after('1m')]).toEqual(['resolved', '']);
  await queue.client.enqueue(job, 'a');
  expect(await after('1m')).toBe('');
  await queue.drain();
  expect(await after('1m')).toBe('');
  await queue.client.enqueue(job, 'a');
  expect([await after('10m'), await after('1m')]).toEqual(['', 'firing']);
});

it("waits until the condition has held without a break for the rule's time", async () => {
  const { queue, after } = await watching({ when: 'depth', above: 0, for: '5m' });
  await queue.client.enqueue(job, 'a');
  expect([await after(0), await after('4m')]).toEqual(['', '']);
  await queue.drain();
  expect(await after(0)).toBe('');
  await queue.client.enqueue(job, 'a');
  expect([await after(0), await after('4m'), await after('1m')]).toEqual(['', '', 'firing']);
});

it('alerts on age', async () => {
  const { queue, alerts, after } = await watching({ when: 'age', above: '5m' });
  await queue.client.enqueue(job, 'a');
  expect(await after('5m')).toBe('');
  queue.clock.skip('30s');
  const text = "Alert: the queue 'default' has a task that has waited 330 s (the limit is 300 s).";
  expect(await alerts.check()).toMatchObject([{ value: 330_000, threshold: 300_000, text }]);
});

it('alerts on the error rate of enough attempts, until they leave the window, and on dead letters', async () => {
  const { queue, alerts, watch, after } = await watching({ when: 'errorRate', above: 0.25 });
  await queue.client.enqueueMany(range(3).map(() => job.with('fail', { maxRetries: 0 })));
  await queue.drain();
  expect(await after('1m')).toBe('');
  await queue.client.enqueueMany(range(7).map(() => job.with('fine')));
  await queue.drain();
  const text = "Alert: the queue 'default' has had 3 of 10 attempts fail in 5 min (30%, the limit is 25%).";
  expect(await alerts.check()).toMatchObject([{ value: 0.3, text }]);
  expect([await after('4m'), await after('1m')]).toEqual(['', 'resolved']);
  expect(await watch({ rules: [{ when: 'dead', above: 2 }] }).check()).toMatchObject([{ value: 3 }]);
});

it('misses the workers of an empty queue only if the rule names it, and those that stop beating', async () => {
  const { queue, watch, after } = await watching({ when: 'noWorkers' });
  await (await queue.client.enqueue(job, 'a', { queue: 'unserved' })).cancel();
  await queue.client.enqueue(job, 'a');
  expect(await after(0)).toBe('');
  const named = watch({ rules: [{ when: 'noWorkers', queue: 'never-used' }] });
  expect(await named.check()).toMatchObject([{ queue: 'never-used', value: 0 }]);
  expect(await after('46s')).toBe('firing');
});

it('takes over from a watcher that went silent while it was sending', async () => {
  const { queue, watch, after } = await watching({ when: 'depth', above: 0 });
  await queue.client.enqueue(job, 'a');
  const [sending, released] = [gate(), gate()];
  const notify = () => {
    sending.open();
    return released.passed;
  };
  const stuck = watch({ notify, sendTimeout: '1m', timeout: '30s' }).check();
  await sending.passed;
  expect([await after('119s'), await after('1s')]).toEqual(['', 'firing']);
  released.open();
  await stuck;
  expect(await after('1s')).toBe('');
});

it('sends once although replies are lost, and goes on after an outage and a listener that throws', async () => {
  const { client, connection, own } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  await client.enqueue(job, 'a');
  const [statuses, errors] = [[] as string[], [] as unknown[]];
  const options = { ...connection, redis: proxy.url, rules: [{ when: 'depth', above: 0 }] as const };
  const notify = ({ status }: { status: string }) => {
    statuses.push(status);
    void proxy.dropNextReply(/firing/);
  };
  const alerts = own(new Alerts({ ...options, notify }));
  await own(new Alerts({ ...options, rules: [{ when: 'dead', above: 0 }], notify })).check();
  const dropped = proxy.dropNextReply(/breached/);
  await alerts.check();
  await dropped;
  await alerts.check();
  expect(statuses).toEqual(['firing']);

  proxy.refuse();
  const onError = (error: unknown) => {
    if (errors.push(error) === 1) throw new Error('This listener fails on purpose');
  };
  const rules = [{ when: 'noWorkers' }] as const;
  own(
    new Alerts({ ...options, rules, timeout: 300, interval: 10, notify: () => statuses.push('back'), onError }),
  ).start();
  await until(() => errors.length >= 2);
  expect(errors[0]).toMatchObject({ code: 'REDIS_UNAVAILABLE' });
  proxy.restore();
  await until(() => statuses.includes('back'));
});
