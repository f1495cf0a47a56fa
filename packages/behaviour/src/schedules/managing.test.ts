import { keysUnder } from '@millrace/fixture';
import { defineTask, type ScheduleOptions } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { range, setUp } from '../harness.js';

const report = defineTask<Record<string, unknown>>('report', { queue: 'reports' });
const task = report.with({});
const yearly = { cron: '0 3 1 1 *', task };

describe('upsert', () => {
  it('stores a schedule that can be read back in words, with its next runs', async () => {
    const { schedules } = setUp().client;
    const options = { cron: '0 3 * * MON-FRI', timezone: 'Europe/Berlin', startAt: '2100-01-01T00:00:00Z' };
    expect(await schedules.upsert('nightly', { ...options, task: report.with({ at: new Date(5) }) })).toBe('created');
    const info = await schedules.get('nightly');
    expect(info).toMatchObject({
      ...{ id: 'nightly', cron: options.cron, timezone: 'Europe/Berlin', startAt: new Date(options.startAt) },
      ...{ type: 'report', queue: 'reports', payload: { at: new Date(5) } },
      ...{ missed: 'once', overlap: 'allow', paused: false, recentRuns: [] },
      description: expect.stringContaining('At 03:00'),
    });
    expect(info?.nextRuns).toEqual([1, 4, 5, 6, 7].map((day) => new Date(Date.UTC(2100, 0, day, 2))));
    expect(await schedules.get('other')).toBeNull();
  });

  it('changes nothing when nothing has changed, whatever the order of keys', async () => {
    const { client, newClient } = setUp();
    await client.schedules.upsert('s', { ...yearly, task: report.with({ a: 1, b: 2 }) });
    const before = await client.schedules.get('s');
    const traced = newClient({ onEnqueue: ({ metadata }) => void Object.assign(metadata, { trace: 'abc' }) });
    expect(await traced.schedules.upsert('s', { task: report.with({ b: 2, a: 1 }), cron: yearly.cron })).toBe(
      'unchanged',
    );
    expect(await client.schedules.get('s')).toEqual(before);
  });

  it.each<Partial<ScheduleOptions>>([
    { cron: '@daily' },
    { timezone: 'Asia/Tokyo' },
    { missed: 'skip' },
    { overlap: 'skip' },
    { task: report.with({ changed: true }) },
    { task: report.with({}, { queue: 'other' }) },
    { task: report.with({}, { delay: '1m' }) },
    { task: report.with({}, { metadata: { team: 'a' } }) },
  ])('notices change %#', async (change) => {
    const { schedules } = setUp().client;
    await schedules.upsert('s', yearly);
    expect(await schedules.upsert('s', { ...yearly, ...change })).toBe('updated');
  });

  it.each<[object, string]>([
    [{ cron: '*/90 * * * *' }, 'minute field'],
    [{ cron: '0 0 30 2 *' }, 'day of month field'],
    [{ cron: '0 0 0 1 1 * 2020' }, 'year field'],
    [{ endAt: new Date('2020-06-01') }, 'Move endAt later'],
    [{ timezone: 'Mars/Base' }, 'not a known time zone'],
    [{ every: '1m' }, 'Keep one'],
    [{ cron: undefined, every: 5 }, 'every must be between 10 ms'],
    [{ timeZone: 'UTC' }, "Did you mean 'timezone'?"],
    [{ missed: 'all' }, "'catch-up'"],
    [{ maxCatchUp: 3 }, 'maxCatchUp'],
    [{ missed: 'catch-up', overlap: 'skip' }, 'ordered'],
    [{ task: report }, 'definition.with(payload)'],
    [{ task: report.with({}, { id: 'x' }) }, 'task.id'],
    [{ task: report.with({}, { deadline: new Date('2100-01-01') }) }, 'task.deadline'],
    [{ task: report.with({}, { unique: { ttl: '1h' } }), overlap: 'skip' }, 'task.unique'],
    [{ task: report.with({ run() {} }) }, 'payload.run'],
  ])('refuses bad input %# and stores nothing', async (change, words) => {
    const { schedules } = setUp().client;
    await expect(schedules.upsert('s', { ...yearly, ...change })).rejects.toThrow(words);
    expect(await schedules.get('s')).toBeNull();
  });
});

describe('a stored schedule', () => {
  it('is listed in pages, in the order of the ids', async () => {
    const { schedules } = setUp().client;
    const ids = range(5).map((index) => `ü "${index}" {x}`);
    await Promise.all(ids.map((id) => schedules.upsert(id, yearly)));
    const first = await schedules.list({ limit: 3 });
    const second = await schedules.list({ limit: 2, cursor: first.cursor });
    expect([...first.schedules, ...second.schedules].map(({ id }) => id)).toEqual(ids);
    expect(second.cursor).toBeNull();
  });

  it('shows a large payload only when asked for by itself', async () => {
    const { schedules } = setUp().client;
    const payload = { text: 'x'.repeat(50_000) };
    await schedules.upsert('s', { ...yearly, task: report.with(payload) });
    expect((await schedules.list()).schedules).toMatchObject([
      { type: 'report', unreadable: { code: 'PAYLOAD_TOO_LARGE' } },
    ]);
    expect((await schedules.get('s'))?.payload).toEqual(payload);
  });

  it('stays paused through an upsert', async () => {
    const { schedules } = setUp().client;
    await schedules.upsert('s', yearly);
    expect([await schedules.pause('s'), await schedules.pause('s')]).toEqual([true, false]);
    await schedules.upsert('s', { every: '1h', task });
    expect(await schedules.get('s')).toMatchObject({ paused: true, nextRuns: [] });
    expect([await schedules.resume('s'), await schedules.resume('s')]).toEqual([true, false]);
    expect((await schedules.get('s'))?.nextRuns).toHaveLength(5);
  });

  it('runs on demand, even when paused, and keeps its last ten runs', async () => {
    const { client } = setUp();
    await client.schedules.upsert('s', { ...yearly, task: report.with({ n: 1 }, { priority: 'high' }) });
    await client.schedules.pause('s');
    for (const _ of range(11)) await client.schedules.run('s');
    const { duplicate, ...ref } = await client.schedules.run('s');
    expect(duplicate).toBe(false);
    expect(await client.task(ref).info()).toMatchObject({
      ...{ state: 'pending', priority: 'high', payload: { n: 1 }, metadata: { schedule: 's' } },
    });
    const runs = (await client.schedules.get('s'))?.recentRuns;
    expect(runs).toHaveLength(10);
    expect(runs?.[0]).toMatchObject({ manual: true, outcome: 'enqueued', task: ref });
  });

  it('obeys its overlap policy on demand too', async () => {
    const { schedules } = setUp().client;
    await schedules.upsert('s', { ...yearly, overlap: 'skip' });
    const first = await schedules.run('s');
    expect(await schedules.run('s')).toEqual({ ...first, duplicate: true });
  });

  it('leaves no key when removed, and is then not found', async () => {
    const { client, prefix } = setUp();
    await client.schedules.upsert('s', yearly);
    expect([await client.schedules.remove('s'), await client.schedules.remove('s')]).toEqual([true, false]);
    expect((await keysUnder(prefix)).filter((key) => key.includes('schedule'))).toEqual([]);
    for (const method of ['pause', 'resume', 'run'] as const) {
      await expect(client.schedules[method]('s')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    }
  });
});

describe('declared schedules', () => {
  it('are stored at start, and left alone by the next start', async () => {
    const { client, newServer } = setUp();
    await newServer({ schedules: { s: yearly } }).start();
    const stored = await client.schedules.get('s');
    expect(stored?.cron).toBe(yearly.cron);
    await newServer({ schedules: { s: yearly } }).start();
    expect(await client.schedules.get('s')).toEqual(stored);
  });

  it('stop the start, naming the bad one, before any is stored', async () => {
    const { client, newServer } = setUp({ expectErrors: true });
    expect(() => newServer({ schedules: { bad: { every: 'soon', task } } })).toThrow("schedules['bad']");
    const server = newServer({ schedules: { good: yearly, bad: { cron: '0 24 * * *', task } } });
    await expect(server.start()).rejects.toThrow(/schedules\['bad'\].*hour field/);
    expect((await client.schedules.list()).schedules).toEqual([]);
  });

  it('only warn if one has run out', async () => {
    const codes: string[] = [];
    const server = setUp().newServer({ schedules: { over: { ...yearly, endAt: new Date('2020-06-01') } } });
    await server.on('warning', ({ code }) => codes.push(code)).start();
    expect(codes).toContain('SCHEDULE_ENDED');
  });
});
