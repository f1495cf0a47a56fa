import { connect, until } from '@millrace/fixture';
import type { Client } from 'millrace/client';
import { encryption, generateKey, keyRing } from 'millrace/encryption';
import { describe, expect, it } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';
import { beat, expectUnbroken, noteTicks, type Tick, timesOf } from './ticks.js';

/** However slow the machine, no tick counts as missed. */
const often = { every: 50, missedAfter: '1h', task: beat.with('a') };

/** Pauses a schedule, and waits until its last tick has run. */
async function settle(client: Client, id: string, ticks: Tick[]): Promise<number[]> {
  await client.schedules.pause(id);
  const last = (await client.schedules.get(id))?.recentRuns[0]?.scheduledFor.getTime();
  await until(() => timesOf(ticks, id).at(-1) === last);
  return timesOf(ticks, id);
}

describe('ticks', () => {
  it('of a cron expression wake a running server, and show in the recent runs', async () => {
    const { client, newServer } = setUp();
    const server = newServer();
    const ticks = noteTicks(server);
    await server.start();
    await client.schedules.upsert('s', { cron: '* * * * * *', task: beat.with('a') });
    const { time } = await until(() => ticks[0]);
    expect(time % 1000).toBe(0);
    const run = (await client.schedules.get('s'))?.recentRuns.at(-1);
    const task = { queue: 'default', id: `s@${new Date(time).toISOString()}` };
    expect(run).toMatchObject({ scheduledFor: new Date(time), outcome: 'enqueued', manual: false, task });
    expect(run?.at.getTime()).toBeGreaterThanOrEqual(time);
  });

  it('make one task each with three servers, through a redeploy that changes the task', async () => {
    const { client, newServer } = setUp();
    const ticks: Tick[] = [];
    const deploy = (payload: string) =>
      Promise.all(
        range(3).map(async () => {
          const server = newServer({
            schedules: { s: { ...often, task: beat.with(payload) } },
            shutdownTimeout: '20s',
          });
          noteTicks(server, ticks);
          await server.start();
          return server;
        }),
      );
    const old = await deploy('old');
    await until(() => ticks.length >= 8);
    await Promise.all(old.map((server) => server.stop()));
    await deploy('new');
    await until(() => ticks.filter(({ payload }) => payload === 'new').length >= 8);
    expectUnbroken(await settle(client, 's', ticks), 50);
  });

  it('go to a queue that the ticking server does not serve', async () => {
    const { client, newServer } = setUp();
    await newServer({ schedules: { s: { every: 200, task: beat.with('a', { queue: 'elsewhere' }) } } }).start();
    const task = await until(async () => (await client.schedules.get('s'))?.recentRuns[0]?.task);
    expect(await until(() => client.task(task).info())).toMatchObject({ queue: 'elsewhere', state: 'pending' });
  });

  it('carry an encrypted payload through a server that has no key', async () => {
    const { newClient, newServer } = setUp();
    const codec = encryption({ keys: keyRing(`main:${generateKey()}`) });
    const client = newClient({ codec });
    const { schedules } = client;
    await schedules.upsert('s', often);
    expect(await schedules.upsert('s', often)).toBe('unchanged');
    expect(await newClient().schedules.get('s')).toMatchObject({ type: 'beat', unreadable: { code: 'MISSING_KEY' } });
    await newServer({ queues: ['other'] }).start();
    const task = await until(async () => (await schedules.get('s'))?.recentRuns[0]?.task);
    expect((await until(() => client.task(task).info())).payload).toBe('a');
  });

  it('during a pause are dropped', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ schedules: { s: often, clock: often } });
    const ticks = noteTicks(server);
    await server.start();
    await until(() => timesOf(ticks, 's').length > 0);
    const before = await settle(client, 's', ticks);
    const later = (before.at(-1) as number) + 200;
    await until(() => timesOf(ticks, 'clock').some((time) => time > later));
    await client.schedules.resume('s');
    expect(await until(() => timesOf(ticks, 's')[before.length])).toBeGreaterThan(later);
  });

  it('that no server saw follow the missed policy, and end with endAt', async () => {
    const { client, newServer } = setUp();
    await client.schedules.list();
    const endAt = Math.ceil(Date.now() / 50) * 50 + 2000;
    const base = { ...often, missedAfter: 100, endAt };
    const policies = { once: {}, skip: { missed: 'skip' }, bounded: { missed: 'catch-up', maxCatchUp: 3 } } as const;
    await Promise.all(Object.entries(policies).map(([id, own]) => client.schedules.upsert(id, { ...base, ...own })));
    await until(() => Date.now() > endAt + 150);
    const server = newServer();
    const ticks = noteTicks(server);
    await server.start();
    await until(() => ticks.length >= 4);
    expect(timesOf(ticks, 'once')).toEqual([endAt]);
    expect(timesOf(ticks, 'bounded')).toEqual([endAt - 100, endAt - 50, endAt]);
    expect(await client.schedules.get('skip')).toMatchObject({
      nextRuns: [],
      recentRuns: [{ outcome: 'missed', scheduledFor: new Date(endAt) }],
    });
    expect(await client.schedules.upsert('once', base)).toBe('unchanged');
  });

  it('are skipped while the last task runs, with overlap: skip', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ schedules: { s: { ...often, overlap: 'skip' } } });
    const { passed, open } = gate();
    let runs = 0;
    server.handle(beat, async () => {
      runs++;
      await passed;
    });
    await server.start();
    await until(async () => {
      const recent = (await client.schedules.get('s'))?.recentRuns ?? [];
      return runs > 0 && recent.filter(({ outcome }) => outcome === 'skipped').length >= 4;
    });
    expect(runs).toBe(1);
    open();
    await until(() => runs >= 3);
  });

  it('of many schedules that are due together all run once', async () => {
    const { client, newServer } = setUp();
    const options = { ...often, every: '1s' };
    await Promise.all(range(220).map((index) => client.schedules.upsert(`s${index}`, options)));
    const ticks: Tick[] = [];
    const servers = range(2).map(() => newServer({ concurrency: 100 }));
    await Promise.all(servers.map((server) => noteTicks(server, ticks) && server.start()));
    await until(() => new Set(ticks.map(({ schedule }) => schedule)).size === 220);
    expect(new Set(ticks.map(({ schedule, time }) => `${schedule} ${time}`)).size).toBe(ticks.length);
  });

  it('go on beside damaged schedules, which say so until they are upserted again', async () => {
    const { client, newServer, prefix } = setUp();
    for (const id of ['zone', 'record', 'gone', 'good']) await client.schedules.upsert(id, often);
    const redis = await connect();
    await redis.hset(`${prefix}:{@system}:schedule:zone`, 'timetable', '{"cron":"@daily","timezone":"Mars/Base"}');
    await redis.set(`${prefix}:{@system}:schedule-task:record`, 'junk');
    await redis.del(`${prefix}:{@system}:schedule:gone`);
    const server = newServer();
    const [ticks, warnings] = [noteTicks(server), record(server, 'warning')];
    await server.start();
    await until(() => timesOf(ticks, 'good').length >= 3);
    const { schedules } = await client.schedules.list();
    expect(Object.fromEntries(schedules.map(({ id, error }) => [id, error?.code]))).toEqual({
      zone: 'INVALID_SCHEDULE',
      record: 'CORRUPT_RECORD',
      gone: 'CORRUPT_RECORD',
    });
    expect(warnings.filter(({ code }) => code === 'SCHEDULE_BROKEN')).toHaveLength(3);
    for (const id of ['zone', 'record', 'gone']) {
      expect(await client.schedules.upsert(id, often)).toBe('updated');
      await until(() => timesOf(ticks, id).length > 0);
    }
  });
});
