import { spawnScript, until } from '@millrace/fixture';
import { expect, it } from 'vitest';
import { range, setUp } from '../harness.js';
import { expectUnbroken, noteTicks, timesOf } from './ticks.js';

it('makes one task for each tick while three server processes are frozen and killed', async () => {
  const { client, newServer, prefix } = setUp();
  const children = range(3).map(() => spawnScript(new URL('./ticker.child.ts', import.meta.url), { args: [prefix] }));
  await Promise.all(children.map((child) => child.next((message) => message === 'started')));
  const latest = async () => (await client.schedules.get('s'))?.recentRuns[0]?.scheduledFor.getTime() ?? 0;
  const moreTicks = async () => {
    const from = await until(latest);
    await until(async () => (await latest()) >= from + 100);
  };
  const server = newServer();
  const ticks = noteTicks(server);

  await moreTicks();
  children[0]?.freeze();
  await moreTicks();
  await children[1]?.kill();
  children[0]?.thaw();
  await moreTicks();
  await server.start();
  for (const child of children) {
    await child.kill();
    await moreTicks();
  }

  await client.schedules.pause('s');
  const last = await latest();
  await until(() => timesOf(ticks, 's').at(-1) === last);
  await server.stop();
  expect(ticks.length).toBeGreaterThan(30);
  expectUnbroken(timesOf(ticks, 's'), 20);
}, 90_000);
