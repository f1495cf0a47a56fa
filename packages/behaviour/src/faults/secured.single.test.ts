import { readdirSync, readFileSync } from 'node:fs';
import { createAclUser, startRedis, startTlsRedis, until } from '@millrace/fixture';
import { chain, defineTask } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { record } from '../harness.js';
import { owned, setUpOn } from './own-redis.js';
import { LEASE, spawnWorker } from './workers.js';

const root = new URL('../../../../', import.meta.url);
const page = readFileSync(new URL('docs/reliability.md', root), 'utf8');
const rules = /ACL SETUSER millrace on >\S+([^`]+)/.exec(page)?.[1]?.trim().split(/\s+/) ?? [];

describe('the documented ACL user', () => {
  it('may run every command that a script calls', () => {
    const source = new URL('packages/core/src/', root);
    const scripts = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.lua'));
    const called = scripts.flatMap((file) =>
      [...readFileSync(new URL(file, source), 'utf8').matchAll(/call\(\s*'(\w+)'/g)].map(([, name]) => `+${name}`),
    );
    const allowed = rules.map((rule) => rule.replace(/\|.*/, '').toUpperCase());
    expect(called).toContain('+LMPOP');
    expect([...new Set(called)].filter((rule) => !allowed.includes(rule))).toEqual([]);
  });

  it('runs tasks, schedules, groups, workflows and the inspector, and is refused nothing', async () => {
    const node = owned(await startRedis());
    const { url } = await createAclUser(node, [...rules, '+config|get']);
    const { client, newServer, inspector, errors } = setUpOn({ redis: `${url}/2`, prefix: 'millrace' });
    const echo = defineTask<string, string>('echo', { backoff: 1 });
    const server = newServer({
      queues: ['default', 'other'],
      schedules: { s: { every: 50, task: echo.with('tick') } },
    });
    server.aggregate('member', { gracePeriod: 10 }, () => echo.with('batch', { queue: 'other' }));
    server.handle(echo, async (text, ctx) => {
      await ctx.progress(1);
      if (ctx.attempt === 1) throw new Error('Once more');
      return text;
    });
    const [completed, warnings] = [record(server, 'completed'), record(server, 'warning')];
    const events = await inspector.events();
    await server.start();

    await client.enqueue('member', null, { group: 'g' });
    const options = { delay: 1, ordered: true, rateLimit: { limit: 100, per: '1s' }, unique: { ttl: '1m' } };
    expect(await client.call(echo, 'call', options)).toBe('call');
    expect(await (await client.submit(chain(echo.with('a'), echo.with('b', { queue: 'other' })))).result()).toBe('b');
    await until(() => ['tick', 'batch'].every((text) => completed.some(({ result }) => result === text)));
    await (await client.enqueue(echo, '', { delay: '1h' })).cancel();
    expect((await server.health()).problems).toEqual([]);
    await Promise.all([inspector.overview(), inspector.redis(), inspector.list('default', 'completed')]);
    await Promise.all([events.close(), server.stop()]);
    await inspector.deleteQueue('other', { force: true });

    expect([...errors, ...warnings]).toEqual([]);
    expect(await node.call('ACL', 'LOG')).toEqual([]);
  });
});

it('over TLS, tasks run, the renewal thread connects, and a certificate that is not trusted is refused', async () => {
  const { redis, url } = owned(await startTlsRedis());
  const { client, connection, newClient, newServer } = setUpOn({ redis });
  const task = await client.enqueue('block', 2 * LEASE, { retention: '1h' });
  await spawnWorker(connection).next(({ id }) => id === task.id);
  await newServer({ lease: LEASE }).start();
  await task.result();
  expect((await task.info())?.attempts.map(({ outcome }) => outcome)).toEqual(['completed']);

  await expect(newClient({ redis: url, timeout: 1000 }).enqueue('t')).rejects.toMatchObject({
    maybeStored: false,
    message: expect.stringContaining('certificate'),
  });
});
