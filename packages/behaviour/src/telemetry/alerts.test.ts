import { text } from 'node:stream/consumers';
import { keysUnder, until } from '@millrace/fixture';
import { Inspector } from 'millrace/client';
import { type Alert, Alerts, type AlertsOptions } from 'millrace/telemetry';
import { describe, expect, it } from 'vitest';
import { gate, range, setUp } from '../harness.js';
import { job, serve } from './setup.js';

async function backlog() {
  const { client, connection, own, ...rest } = setUp();
  await client.enqueueMany(range(3).map(() => job.with('a')));
  const errors: Error[] = [];
  const watch = (options: Partial<AlertsOptions>): Alerts => {
    const onError = (error: unknown) => errors.push(error as Error);
    return own(new Alerts({ ...connection, rules: [{ when: 'depth', above: 2 }], onError, ...options }));
  };
  return { ...rest, client, watch, errors, inspector: own(new Inspector(connection)) };
}

it('tells a callback and a webhook once, of the trouble and of its end, whatever the number of watchers', async () => {
  const { watch, inspector, errors, prefix } = await backlog();
  const [called, posted] = [[] as Alert[], [] as unknown[]];
  const url = await serve(async (request, response) => {
    posted.push({ method: request.method, ...request.headers, ...JSON.parse(await text(request)) });
    response.writeHead(204).end();
  });
  const webhook = { url: `${url}/token-in-path`, headers: { authorization: 'Bearer t' } };
  const watchers = range(5).map(() => watch({ notify: (alert) => called.push(alert), webhook }));
  const checkAll = async () => {
    for (const _ of range(2)) await Promise.all(watchers.map((alerts) => alerts.check()));
  };
  await checkAll();
  const firing = {
    ...{ status: 'firing', rule: 'depth above 2', when: 'depth', prefix, queue: 'default', value: 3, threshold: 2 },
    text: "Alert: the queue 'default' has 3 pending tasks (the limit is 2).",
  };
  expect(called).toMatchObject([firing]);
  expect(posted).toMatchObject([
    { ...firing, method: 'POST', authorization: 'Bearer t', 'content-type': 'application/json' },
  ]);

  await inspector.deleteAll('default', 'pending');
  await checkAll();
  expect(called).toMatchObject([firing, { status: 'resolved', value: 0, since: called[0]?.since }]);
  expect(posted).toMatchObject([firing, { status: 'resolved' }]);
  expect(errors).toEqual([]);
  expect((await keysUnder(prefix)).join()).not.toContain('token-in-path');
});

it('watches by itself once started, and sees a worker come', async () => {
  const { watch, newServer, prefix } = await backlog();
  const called: Alert[] = [];
  const notify = (alert: Alert) => called.push(alert);
  const alerts = watch({ rules: [{ when: 'noWorkers' }], notify, interval: 20, coolDown: '1h' })
    .start()
    .start();
  await until(() => called.length === 1);
  expect(called[0]?.text).toBe("Alert: the queue 'default' has 0 workers and 3 tasks to run.");
  await newServer()
    .handle(job, () => {})
    .start();
  await until(() => called.length === 2);
  await alerts.close();
  expect(called[1]?.status).toBe('resolved');
  expect((await keysUnder(prefix)).filter((key) => key.includes(':alert:'))).toHaveLength(1);
  await expect(alerts.check()).rejects.toMatchObject({ code: 'CLOSED' });
});

describe('a notice that was not taken', () => {
  it('is sent again by any watcher with the same id, to that receiver only', async () => {
    const { watch, errors } = await backlog();
    const [answers, ids, paths, called] = [[500, 302, 0, 200], [] as string[], [] as unknown[], [] as Alert[]];
    const url = await serve(async (request, response) => {
      paths.push(request.url);
      ids.push(JSON.parse(await text(request)).id);
      const status = answers.shift();
      if (status) response.writeHead(status, { location: '/elsewhere' }).end();
      else response.destroy();
    });
    for (const _ of range(5)) await watch({ webhook: `${url}/secret`, notify: (alert) => called.push(alert) }).check();
    expect(paths).toEqual(Array(4).fill('/secret'));
    expect(new Set(ids).size).toBe(1);
    expect(called).toHaveLength(1);
    expect(errors.map(({ message }) => message)).toEqual([
      `The webhook at ${url} answered with status 500. The alert is sent again at the next check.`,
      expect.stringContaining('status 302'),
      expect.stringContaining('could not be reached'),
    ]);
  });

  it('is given up on when the receiver hangs or throws', async () => {
    const { watch, errors } = await backlog();
    const webhook = await serve(() => {});
    expect(await watch({ webhook, notify: () => new Promise(() => {}), sendTimeout: 50 }).check()).toEqual([]);
    expect(await watch({ notify: () => JSON.parse('{') }).check()).toEqual([]);
    expect(errors).toMatchObject([{ code: 'ALERT_FAILED' }, { code: 'ALERT_FAILED' }, { name: 'SyntaxError' }]);
    expect(await watch({ notify() {} }).check()).toHaveLength(1);
  });
});

it('lets no end overtake a notice that is still on its way', async () => {
  const { watch, inspector } = await backlog();
  const [sending, taken] = [gate(), gate()];
  const notify = () => {
    sending.open();
    return taken.passed;
  };
  const slow = watch({ notify, sendTimeout: '1m' }).check();
  await sending.passed;
  await inspector.deleteAll('default', 'pending');
  const other = watch({ notify() {} });
  expect(await other.check()).toEqual([]);
  taken.open();
  expect([await slow, await other.check()]).toMatchObject([[{ status: 'firing' }], [{ status: 'resolved' }]]);
});

it('gives each queue of a pattern its own alert', async () => {
  const { client, watch } = await backlog();
  await client.enqueueMany(range(25).map((n) => job.with('a', { queue: `tenant-${n}` })));
  const alerts = watch({ rules: [{ when: 'depth', above: 0, queue: 'tenant-*' }], notify() {} });
  const queues = (await alerts.check()).map(({ queue }) => queue);
  expect(queues.sort()).toEqual(
    range(25)
      .map((n) => `tenant-${n}`)
      .sort(),
  );
});

it.each<[object, string]>([
  [{ rules: [] }, 'must be a list of rules'],
  [{ rules: [{ when: 'size', above: 1 }] }, 'rules[0].when must be one of'],
  [{ rules: [{ when: 'depth' }] }, 'rules[0].above must be a whole number'],
  [{ rules: [{ when: 'depth', above: 1, cooldown: '1m' }] }, "Did you mean 'coolDown'?"],
  [{ rules: [{ when: 'noWorkers', above: 1 }] }, "Unknown option 'above'"],
  [{ rules: [{ when: 'errorRate', above: 5 }] }, 'such as 0.05 for 5%'],
  [{ rules: [{ when: 'errorRate', above: 0.1, window: '90s' }] }, 'whole minutes'],
  [{ rules: [{ when: 'noWorkers' }, { when: 'noWorkers', for: '1m' }] }, 'rules[1].name must differ'],
  [{ notify: undefined }, 'nowhere to go'],
  [{ webhook: 'not a url secret' }, "starts with 'https://'"],
  [{ webhook: 'http://user:secret@127.0.0.1/' }, 'no password in its URL'],
  [{ webhook: { url: 'http://127.0.0.1/', headers: { token: 'secret\nsecret' } } }, 'one line of text'],
  [{ webhook: { url: 'http://127.0.0.1/', headers: { token: undefined } } }, 'one line of text'],
])('refuses %j', (options, message) => {
  const make = () => new Alerts({ rules: [{ when: 'noWorkers' }], notify() {}, ...options });
  expect(make).toThrow(message);
  expect(make).not.toThrow('secret');
});
