import { connect, keysUnder, until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { expect, it } from 'vitest';
import { setUp } from '../harness.js';
import { expectUnbroken, noteTicks, timesOf } from '../schedules/ticks.js';

it('a queue that refuses its ticks holds up no other, and gets each in order once it takes them', async () => {
  const { client, newServer, prefix, errors } = setUp({ expectErrors: true });
  const redis = connect();
  await redis.hset(`${prefix}:{refusing}:meta`, 'format', 99);
  const schedule = (queue: string) => ({
    every: 50,
    missedAfter: '1h',
    task: defineTask<string>('beat', { queue, ordered: true }).with(''),
  });
  const schedules = { open: schedule('open'), refusing: schedule('refusing') };
  const servers = [newServer({ queues: ['open'], schedules }), newServer({ queues: ['idle'] })] as const;
  const ticks = noteTicks(servers[0]);
  await Promise.all(servers.map((server) => server.start()));

  await until(() => timesOf(ticks, 'open').length >= 15);
  await until(async () => /outbox of '@system' to 'refusing'/.test((await servers[0].health()).problems.join()));
  expect(errors[0]?.error).toMatchObject({ code: 'NEWER_FORMAT' });

  // The servers that parked the ticks are gone, so another has to find them.
  await Promise.all(servers.map((server) => server.stop()));
  await redis.hdel(`${prefix}:{refusing}:meta`, 'format');
  const heir = newServer({ queues: ['open', 'refusing'] });
  noteTicks(heir, ticks);
  await heir.start();
  await until(() => timesOf(ticks, 'refusing').length >= 20);
  for (const id of Object.keys(schedules)) await client.schedules.remove(id);
  await until(async () => !(await keysUnder(prefix)).some((key) => /:(outbox|parked|task:)/.test(key)));

  const inOrderOfRunning = ticks.flatMap(({ schedule, time }) => (schedule === 'refusing' ? time : []));
  expectUnbroken(inOrderOfRunning, 50);
  expectUnbroken(timesOf(ticks, 'open'), 50);
  expect((inOrderOfRunning[0] as number) - (timesOf(ticks, 'open')[0] as number)).toBeLessThan(14 * 50);
});
