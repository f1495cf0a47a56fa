import { Client, chain, defineTask, graph, parallel } from '@millrace/client';
import { encryption, generateKey, keysFromEnv } from '@millrace/encryption';
import { sharedRedisUrl, startProxy, until } from '@millrace/fixture';
import { NonRetryableError } from '@millrace/server';
import express from 'express';
import { expect, onTestFinished, vi } from 'vitest';
import { listen, own, setUp } from '../dashboard.fixture.js';
import { answer, browserTest, open, press, shows } from './browser.fixture.js';

const send = defineTask<unknown>('send', { retention: '1h' });
const many = (count: number) => Array.from({ length: count }, (_, n) => send.with({ to: `user-${n}.` }));

browserTest('someone on call finds the failing task, sees why, and retries it with its like', async () => {
  const { client, inspector, serve, newServer } = setUp();
  let isMended = false;
  const server = newServer().handle(send, async function deliver(payload, ctx) {
    ctx.log.info('Calling the mail server');
    await ctx.progress({ done: 1, total: 4 });
    if (payload === 'other') throw new NonRetryableError('Out of paper');
    if (!isMended) throw new Error(`No route to mailbox ${payload}`);
    return 'delivered';
  });
  const page = await open((await serve()).url);
  await shows(page, 'No queues yet');
  await server.start();
  await client.enqueueMany([1, 2, 3, 'other'].map((it) => send.with(it, { maxRetries: 1, backoff: 1 })));
  await page.getByRole('link', { name: 'Dead 4' }).waitFor();
  for (const name of ['Throughput', 'Failures', 'Waiting time']) await page.getByRole('img', { name }).waitFor();

  await page.getByRole('link', { name: 'Dead letters' }).click();
  await page.getByRole('link', { name: 'No route to mailbox *' }).click();
  await shows(page.getByLabel('Last error'), /at .*deliver/);
  for (const text of ['Attempt 1 failed', 'Attempt 2 failed', 'Calling the mail server', '25%'])
    await shows(page, text);
  isMended = true;
  await press(page, 'Retry');
  await shows(page, '"delivered"');

  await page.goBack();
  await press(page.getByRole('listitem').filter({ hasText: 'No route' }), 'Retry');
  await shows(page, 'Retry 2 tasks with this error?');
  await answer(page, 'Retry tasks');
  await expect.poll(() => inspector.stats('default')).toMatchObject({ completed: 3, dead: 1 });
});

browserTest('task text that looks like HTML stays text on every page', async () => {
  const { client, inspector, serve, newServer } = setUp();
  const html = `</script><img/src=x/onerror=alert(1)><b>"'&amp;`;
  const task = defineTask<unknown>(html, { maxRetries: 0, metadata: { [html]: html } });
  const server = newServer().handle(task, async (_, ctx) => {
    ctx.log.info(html);
    await ctx.progress(html);
    throw Object.assign(new Error(html), { name: html, code: html });
  });
  await server.start();
  await client.enqueue(task, { [html]: html }, { id: html });
  await client.enqueue(task, html, { group: html });
  await inspector.pauseKey('default', html);
  await client.schedules.upsert(html, { cron: '@yearly', task: task.with(html) });
  await client.submit(graph({ [html]: task.with(html) }), { id: html, name: html });
  await until(async () => (await inspector.stats('default')).dead === 2);

  const { url } = await serve({ title: html });
  const [page, part] = [await open(url), encodeURIComponent(html)];
  const places = ['queues/default?state=dead', `queues/default/tasks/${part}`, `queues/default/workflows/${part}`];
  const sections = ['dead', 'groups', 'keys', 'schedules', `schedules/${part}`, 'workflows', 'servers'];
  for (const place of [...places, ...sections, `queues/default?state=pending&key=${part}`]) {
    await page.evaluate(`location.hash = ${JSON.stringify(`#/${place}`)}`);
    await shows(page.locator('main .card'), html);
    expect(await page.locator('img, b, #app script').count(), place).toBe(0);
  }
});

browserTest('a list is paged, searched and filtered, and its link shows the same to someone else', async () => {
  const { client, inspector, serve } = setUp();
  await client.enqueueMany([...many(10_500), defineTask<unknown>('report').with('last')]);
  const page = await open(`${(await serve()).url}#/queues/default`);
  await shows(page, '25 of 10,501');
  await press(page, 'Next');
  await shows(page, 'user-25.');
  await shows(await open(page.url()), 'user-25.');
  await press(page, 'Previous');
  await shows(page, 'user-0.');

  // It lies beyond what one request looks at.
  await page.getByRole('searchbox').fill('user-10499.');
  await shows(page, '1 matching');
  await page.getByRole('searchbox').fill('');
  await shows(page, '25 of 10,501');
  await press(page, 'Filter');
  await page.getByLabel('Type', { exact: true }).fill('rep*');
  await press(page, 'Apply');
  await shows(page, '"last"');
  await press(page, 'Delete matching');
  await shows(page, 'That is 1 task now');
  await answer(page, 'Delete tasks');
  await shows(page, 'No task matches');

  await page.getByTitle('Remove this filter').click();
  await page.getByRole('checkbox').nth(1).check();
  await page.getByRole('checkbox').nth(2).check();
  await press(page, 'Kill 2 selected');
  await answer(page, 'Kill tasks', { Reason: 'Sent by mistake' });
  expect(await inspector.stats('default')).toMatchObject({ pending: 10_498, dead: 2 });
});

browserTest('a task is edited and rescheduled, and a queue is paused, limited and deleted', async () => {
  const { client, inspector, serve } = setUp();
  const ref = ['eu/mail', '..'] as const;
  await client.enqueue(send, { at: new Date(0) }, { queue: ref[0], id: ref[1], timeout: 90_500 });
  const page = await open(`${(await serve()).url}#/queues/eu%2Fmail/tasks/..`);
  await press(page, 'Edit');
  await page.getByRole('textbox', { name: 'Payload' }).fill('{"id": 12345678901234567891}');
  await press(page, 'Save');
  await shows(page.getByRole('dialog'), 'would be rounded');
  await answer(page, 'Save', { Payload: '{"id": {"$bigint": "7"}}', Retries: '3' });
  await press(page, 'Reschedule');
  await answer(page, 'Reschedule', { 'After a delay': '2h' });
  const edited = { payload: { id: 7n }, maxRetries: 3, timeout: 90_500, state: 'scheduled' };
  expect(await inspector.get(...ref)).toMatchObject(edited);

  await page.getByLabel('Breadcrumb').getByRole('link', { name: 'eu/mail' }).click();
  await press(page, 'Pause');
  await press(page, 'Limits');
  await answer(page, 'Save', { 'at once': '4', 'Rate limit': '100 per 1m burst 10' });
  await shows(page, '100 per 1m');
  const limits = { concurrency: 4, rateLimit: [{ limit: 100, per: 60_000, burst: 10 }] };
  expect(await inspector.stats('eu/mail')).toMatchObject({ paused: true, limits });
  await press(page, 'Delete queue');
  await answer(page, 'Delete queue', { name: 'eu/mail' });
  await shows(page, 'No queues yet');
});

browserTest('schedules, keys, groups and events are worked from their pages', async () => {
  const { client, inspector, serve } = setUp();
  await client.enqueue(send, 1, { group: 'ann' });
  const page = await open(`${(await serve()).url}#/schedules`, { timezoneId: 'Europe/Berlin' });
  await press(page, 'New schedule');
  await answer(page, 'Create', { Id: 'nightly', Cron: '0 3 * * *', 'Task type': 'send' });
  await shows(page, 'At 03:00 every day (Europe/Berlin)');
  await page.getByRole('link', { name: 'nightly' }).click();
  await shows(page, '3:00:00');
  await press(page, 'Run');
  await shows(page, 'Enqueued by hand');
  await press(page, 'Pause');
  await press(page, 'Resume');
  await press(page, 'Remove');
  await answer(page, 'Remove');
  await shows(page, 'No schedules');

  await page.getByRole('link', { name: 'Keys and limits' }).click();
  await press(page, 'Pause a key');
  await answer(page, 'Pause', { Key: 'acme' });
  await press(page, 'Resume acme');
  await shows(page, 'No key is busy');

  await page.getByRole('link', { name: 'Groups' }).click();
  await press(page, 'Flush');
  await expect.poll(async () => (await inspector.groups('default')).groups[0]?.dueAt).toBeInstanceOf(Date);

  await page.getByRole('link', { name: 'Events' }).click();
  await press(page, 'Listen');
  await shows(page, /^Listening$/);
  await shows(page, (await client.enqueue(send, 2)).id);
});

browserTest('a workflow is drawn from left to right, with alike steps folded', async () => {
  const { client, inspector, serve } = setUp();
  const [split, merge] = [defineTask('split'), defineTask('merge')];
  await client.submit(chain(split.with(1), parallel(many(20)), merge.with(1)), { name: 'Import' });
  const page = await open(`${(await serve()).url}#/workflows`);
  await page.getByRole('link', { name: 'Import' }).click();
  await press(page, '16 more send 16 waiting');
  await expect.poll(() => page.locator('.step').count()).toBe(22);
  expect(await page.locator('.graph path').count()).toBe(40);
  const xOf = async (name: string) => (await page.getByRole('link', { name }).first().boundingBox())?.x ?? Number.NaN;
  expect(await xOf('split')).toBeLessThan(await xOf('send'));
  expect(await xOf('send')).toBeLessThan(await xOf('merge'));
  await press(page, 'Cancel');
  await answer(page, 'Cancel workflow');
  await press(page, 'Delete');
  await answer(page, 'Delete workflow');
  expect((await inspector.workflows.list()).workflows).toEqual([]);
});

browserTest('mounted with a password and read-only, it signs in and offers no changes', async () => {
  const { client, create } = setUp();
  await client.enqueue(send, 'hello');
  const { handler } = create({ password: 'pässword', readOnly: true });
  const page = await open(`${await listen(express().use('/admin/queues', handler))}/admin/queues#/queues/default`);
  await page.getByLabel('Password').fill('typo');
  await press(page, 'Sign in');
  await shows(page, 'That is not the password');
  await page.getByLabel('Password').fill('pässword');
  await page.keyboard.press('Enter');
  await shows(page, '"hello"');
  await shows(page, 'Read-only');
  expect(await page.getByRole('button', { name: /Pause|Delete|Cancel|Kill|Limits/ }).count()).toBe(0);
  expect(await page.context().cookies()).toMatchObject([{ path: '/admin/queues/api', httpOnly: true }]);
  await press(page, 'Sign out');
  await page.getByLabel('Password').waitFor();
});

browserTest('a payload says "Encrypted" unless the dashboard has the key', async () => {
  vi.stubEnv('MILLRACE_KEYS', `k:${generateKey()}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const codec = encryption({ keys: keysFromEnv() });
  const { connection, serve } = setUp();
  await own(new Client({ ...connection, codec })).enqueue(send, 'top secret', { id: 'a' });
  const page = await open(`${(await serve()).url}#/queues/default`);
  await page.getByRole('cell', { name: 'Encrypted' }).click();
  await shows(page, 'Encrypted.');
  await press(page, 'Edit');
  await shows(page, 'The payload cannot be edited');
  await shows(await open(`${(await serve({ codec })).url}#/queues/default/tasks/a`), 'top secret');
});

browserTest('it says when Redis or the dashboard is away, and recovers by itself', async () => {
  const { client, serve } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  const first = await serve({ redis: proxy.url, timeout: 500 });
  const page = await open(first.url);
  await shows(page, 'No queues yet');
  proxy.refuse();
  await shows(page.getByRole('alert'), 'Redis cannot be reached');
  await first.close();
  await shows(page.getByRole('alert'), 'The dashboard cannot be reached');
  await serve({ port: first.port });
  await client.enqueue(send, 1);
  await page.getByRole('link', { name: 'Pending 1' }).waitFor();
  expect(await page.getByRole('alert').count()).toBe(0);
});

browserTest('it works by keyboard alone', async () => {
  const { client, inspector, serve } = setUp();
  await client.enqueueMany(['first', 'second'].map((id) => send.with(id, { id })));
  const page = await open(`${(await serve()).url}#/queues/default`);
  await shows(page, '"second"');
  for (const key of ['j', 'j', 'Tab', 'Enter']) await page.keyboard.press(key);
  await shows(page, 'Cancel this task?');
  await page.keyboard.press('Escape');
  await expect.poll(() => page.locator(':focus').getAttribute('aria-label')).toBe('Cancel second');
  await page.keyboard.press('Enter');
  await shows(page, 'Cancel this task?');
  await page.keyboard.press('Enter');
  await shows(page, 'Cancelled 1 task');
  expect((await inspector.get('default', 'second'))?.state).toBe('cancelled');

  await page.keyboard.press('Control+k');
  await page.getByRole('combobox').pressSequentially('first');
  await shows(page, 'pending in default');
  await page.keyboard.press('Enter');
  await shows(page, 'Waits for a worker');
});

browserTest('it fits a phone, follows its dark mode, and remembers another choice', async () => {
  const { client, serve } = setUp();
  const long = 'x'.repeat(200);
  await client.enqueue(long, { long }, { id: long, key: long, queue: 'q'.repeat(90) });
  const phone = { viewport: { width: 360, height: 740 }, hasTouch: true, colorScheme: 'dark' } as const;
  const page = await open((await serve()).url, phone);
  const width = () => page.evaluate('document.documentElement.scrollWidth');
  for (const next of ['Next first', 'Timeline']) {
    await page.locator('td.lead a').waitFor();
    expect(await width(), next).toBe(360);
    await page.locator('td.lead a').tap();
    await shows(page, next);
  }
  expect(await width()).toBe(360);

  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const dark = await background();
  await press(page, 'Menu');
  await press(page, 'Theme: system');
  const light = await background();
  expect(light).not.toBe(dark);
  await page.reload();
  await shows(page, 'Timeline');
  expect(await background()).toBe(light);
});
