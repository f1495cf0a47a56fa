import { sharedRedisUrl, startProxy, startRedis, until } from '@millrace/fixture';
import { expect, it } from 'vitest';
import { range, setUp } from '../harness.js';
import { beat, expectUnbroken, noteTicks, timesOf } from './ticks.js';

it('makes one task for a tick whose reply is lost', async () => {
  const { client, newServer } = setUp();
  const proxy = await startProxy(sharedRedisUrl());
  const server = newServer({
    redis: proxy.url,
    schedules: { s: { every: 50, missedAfter: '1h', task: beat.with('a') } },
  });
  const ticks = noteTicks(server);
  await server.start();
  for (const _ of range(3)) {
    await proxy.dropNextReply(/"digest"/);
    const count = ticks.length;
    await until(() => ticks.length > count + 2);
  }
  await client.schedules.pause('s');
  const last = (await client.schedules.get('s'))?.recentRuns[0]?.scheduledFor.getTime();
  await until(() => timesOf(ticks, 's').at(-1) === last);
  expectUnbroken(timesOf(ticks, 's'), 50);
});

it('does not read schedules that are not due', async () => {
  const node = await startRedis();
  const { client, newServer } = setUp({ redis: node.url });
  const far = { every: '1h', startAt: '2100-01-01T00:00:00Z', task: beat.with('far') };
  await Promise.all(range(1000).map((index) => client.schedules.upsert(`far${index}`, far)));
  await node.call('CONFIG', 'RESETSTAT');
  const server = newServer({ schedules: { s: { every: 100, task: beat.with('a') } } });
  const ticks = noteTicks(server);
  await server.start();
  await until(() => ticks.length >= 3);
  await server.stop();
  const reads = /cmdstat_hgetall:calls=(\d+)/.exec(String(await node.call('INFO', 'commandstats')))?.[1];
  expect(Number(reads)).toBeLessThan(1000);
});
