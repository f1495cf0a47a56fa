import { defineTask } from '@millrace/client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DAY, HOUR, job, MINUTE, names, open, START, times } from '../queue.fixture.js';

const fail = (): never => {
  throw new Error('No luck');
};

describe('advance', () => {
  it('fires a month of delays, retries, ticks, groups and limits, each at its time', async () => {
    const { client, server, clock } = await open();
    const member = defineTask<string>('member', { group: 'all' });
    server.handle(job, ({ name }, ctx) => name === 'flaky' && ctx.attempt < 3 && fail());
    server.aggregate(member, { gracePeriod: '2d', maxDelay: '9d' }, (words) => job.with({ name: words.join(' ') }));
    await client.enqueue(job, { name: 'late' }, { delay: '29d', queue: 'other' });
    await client.enqueue(job, { name: 'too late' }, { delay: 30 * DAY + 1 });
    await client.enqueue(
      job,
      { name: 'flaky' },
      { delay: '1d', backoff: { type: 'exponential', delay: '4d', max: '1w1d' } },
    );
    await client.schedules.upsert('weekly', { cron: '0 0 * * MON', task: job.with({ name: 'tick' }) });
    await client.enqueueMany([member.with('a'), member.with('b')]);
    const rateLimit = { limit: 1, per: '10d' };
    await client.enqueueMany([1, 2, 3].map((n) => job.with({ name: `limited ${n}` }, { rateLimit })));

    const runs = await clock.advance('30d');
    expect(times(runs).map((time, i) => `${time / DAY} ${names(runs)[i]}`)).toEqual([
      ...['0 limited 1', '1 flaky', '2 a b', '5 flaky', '6 tick', '10 limited 2'],
      ...[expect.stringMatching(/^13 (flaky|tick)$/), expect.stringMatching(/^13 (flaky|tick)$/)],
      ...[expect.stringMatching(/^20 /), expect.stringMatching(/^20 /), '27 tick', '29 late'],
    ]);
    expect(clock.now()).toEqual(new Date(START + 30 * DAY));
    expect(names(await clock.advance(1))).toEqual(['too late']);
  });

  it('runs nothing a millisecond early', async () => {
    const { client, server, clock } = await open();
    server.handle(job, () => {});
    await client.enqueue(job, { name: 'a' }, { delay: '1h' });
    expect(await clock.advance(HOUR - 1)).toEqual([]);
    expect(times(await clock.advanceTo(new Date(START + HOUR)))).toEqual([HOUR]);
  });

  it('gives every tick of a schedule its task, through a change of the clocks', async () => {
    const schedules = { nightly: { cron: '0 3 * * *', timezone: 'Europe/Berlin', task: job.with({ name: 'n' }) } };
    const { server, clock } = await open({ now: '2030-03-15T12:00:00Z', schedules });
    server.handle(job, () => {});
    const runs = await clock.advance('30d');
    expect(runs.map(({ at }) => at.getUTCHours())).toEqual([...Array(15).fill(2), ...Array(15).fill(1)]);
  });

  it('follows delays that handlers set on the way', async () => {
    const { client, server, clock } = await open();
    server.handle(job, (_, ctx) =>
      ctx.enqueue(job, { name: 'next' }, { delay: '1d', queue: `q${+ctx.enqueuedAt % 7}` }),
    );
    await client.enqueue(job, { name: 'first' });
    expect(times(await clock.advance('5d'))).toEqual([0, 1, 2, 3, 4, 5].map((days) => days * DAY));
  });

  it('meters a queue, and ends holds and snoozes', async () => {
    const { client, server, inspector, clock } = await open();
    server.handle(job, ({ name }, ctx) => {
      if (clock.now().getTime() > START) return;
      if (name === 'hold') ctx.holdBack('3h', 'queue');
      if (name === 'snooze') ctx.snooze('5h');
    });
    await inspector.setLimits('metered', { rateLimit: { limit: 1, per: '1h' } });
    await client.enqueueMany(['a', 'b', 'c'].map((name) => job.with({ name }, { queue: 'metered' })));
    await client.enqueue(job, { name: 'hold' }, { queue: 'held' });
    await client.enqueue(job, { name: 'snooze' });
    const done = (await clock.advance('1d')).filter(({ outcome }) => outcome === 'completed');
    expect(names(done)).toEqual(['a', 'b', 'c', 'hold', 'snooze']);
    expect(times(done)).toEqual([0, HOUR, 2 * HOUR, 3 * HOUR, 5 * HOUR]);
  });

  it('ends retentions, unique locks, deadlines and dead letters', async () => {
    const { client, server, inspector, clock } = await open();
    server.handle(job, ({ name }) => name === 'doomed' && fail());
    const unique = { ttl: '2d', throttle: true };
    const kept = await client.enqueue(job, { name: 'kept' }, { retention: '1d', unique });
    const doomed = await client.enqueue(job, { name: 'doomed' }, { backoff: '1h', deadline: '150m' });

    await clock.advance(DAY - 1);
    expect((await kept.info())?.state).toBe('completed');
    expect(await doomed.info()).toMatchObject({ error: { code: 'DEADLINE_EXCEEDED' }, failures: 3 });
    await clock.advance(1);
    expect(await kept.info()).toBeNull();
    expect((await client.enqueue(job, { name: 'kept' }, { unique })).duplicate).toBe(true);
    await clock.advance(DAY + 1);
    expect((await client.enqueue(job, { name: 'kept' }, { unique })).duplicate).toBe(false);
    await clock.advanceTo(START + 30 * DAY + 2 * HOUR - 1);
    expect((await doomed.info())?.state).toBe('dead');
    await clock.advance(1);
    expect(await doomed.info()).toBeNull();
    expect(await inspector.servers()).toHaveLength(1);
  });

  it('takes the default backoff through all twenty retries', async () => {
    const { client, server, clock } = await open();
    server.handle(job, fail);
    await client.enqueue(job, { name: 'a' });
    expect((await clock.advance('1d')).map(({ outcome }) => outcome)).toEqual([...Array(20).fill('retry'), 'dead']);
  });

  it('stops the clock at a failure when asked to', async () => {
    const { client, server, clock } = await open();
    server.handle(job, fail);
    await client.enqueue(job, { name: 'a' }, { delay: '1h' });
    await expect(clock.advance('1d', { throwOnFailure: true })).rejects.toThrow('No luck');
    expect(clock.now()).toEqual(new Date(START + HOUR));
  });

  it('changes the time of no other queue, and not of the process', async () => {
    const [moved, still] = await Promise.all([open(), open()]);
    const before = Date.now();
    await moved.clock.advance('300d');
    expect((await moved.inspector.stats('default')).at).toEqual(new Date(START + 300 * DAY));
    expect((await still.inspector.stats('default')).at).toEqual(new Date(START));
    expect(Date.now() - before).toBeLessThan(DAY);
  });

  it('refuses to go back, and what is no duration', async () => {
    const { clock } = await open();
    await expect(clock.advanceTo(START - 1)).rejects.toThrow("must not be before the clock's, 2030-01-01");
    await expect(clock.advance(-1)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
    await expect(clock.advance('1 month')).rejects.toThrow('a duration with units');
  });
});

it('skips time like an outage, after which missed ticks follow their policy', async () => {
  const queue = await open({ schedules: { hourly: { cron: '0 * * * *', task: job.with({ name: 'tick' }) } } });
  queue.server.handle(job, () => {});
  await queue.client.enqueue(job, { name: 'expired' }, { deadline: '1h' });
  queue.clock.skip('10h30m');
  expect((await queue.inspector.stats('default')).oldestPendingAge).toBe(630 * MINUTE);
  expect((await queue.drain()).map(({ outcome }) => outcome).sort()).toEqual(['completed', 'dead']);
  expect(times(await queue.clock.advance('1h'))).toEqual([11 * HOUR]);
});

it('works under fake timers, and can lead them', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const queue = await open();
  queue.clock.onChange((now) => vi.setSystemTime(now));
  queue.server.handle(job, (_, ctx) => {
    ctx.log('Running');
    return ctx.attempt === 1 ? fail() : Date.now();
  });
  await queue.client.enqueue(job, { name: 'a' }, { delay: '2d', backoff: '1d', retention: '1h' });
  expect((await queue.clock.advance('1w')).at(-1)?.result).toBe(START + 3 * DAY);
  expect(await queue.run(job, { name: 'a' }, { attempt: 2 })).toBe(START + 7 * DAY);
  await queue.close();
});
