import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnScript, temporaryFolder, until } from '@millrace/fixture';
import { defineTask, Inspector } from 'millrace/client';
import { expect, it } from 'vitest';
import { range, setUp } from '../harness.js';

interface Line {
  event: 'start' | 'end' | 'fail' | 'killed';
  pid: number;
  at: number;
  queue: string;
  type: string;
  key?: string;
  number: number;
}

const KILLS = 4;
const RATE = { limit: 10, per: 1000, burst: 3 };
const quick = { backoff: 20 };
const ordered = defineTask<number>('ordered', { ...quick, queue: 'keys', key: (n) => `o${n % 4}`, ordered: true });
const capped = defineTask<number>('capped', { ...quick, queue: 'keys', key: (n) => `c${n % 2}`, concurrency: 3 });
const metered = defineTask<number>('metered', { ...quick, queue: 'keys', rateLimit: RATE });
const plain = defineTask<number>('plain', { ...quick, queue: 'narrow' });
const exclusive = defineTask<number>('exclusive', { ...quick, queue: 'narrow', exclusive: true });

/** For each start, all that was running at that moment. A kill ends what its worker ran. */
function momentsOf(lines: readonly Line[]): Line[][] {
  const [moments, killed] = [[] as Line[][], new Set<number>()];
  let running: Line[] = [];
  for (const line of lines) {
    if (line.event === 'killed') killed.add(line.pid);
    if (line.event === 'start') running.push(line);
    else
      running = running.filter(
        ({ pid, type, number }) => pid !== line.pid || type !== line.type || number !== line.number,
      );
    running = running.filter(({ pid }) => !killed.has(pid));
    if (line.event === 'start') moments.push([...running]);
  }
  return moments;
}

it('no limit is exceeded and no order broken while workers are being killed', async () => {
  const { client, connection, own, taskKeys } = setUp();
  const inspector = own(new Inspector(connection));
  const diary = join(temporaryFolder().path, 'diary');
  writeFileSync(diary, '');
  const read = () =>
    readFileSync(diary, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line) as Line);
  const args = [JSON.stringify({ ...connection, queues: ['keys', 'narrow'], lease: 1500, concurrency: 8 }), diary];
  const hire = () => spawnScript(new URL('./flow.child.ts', import.meta.url), { args });
  await inspector.setLimits('narrow', { concurrency: 4 });

  const [tasks, fedAt]: [string[], number[]] = [[], []];
  async function feed(round: number): Promise<void> {
    const numbers = (count: number) => range(count).map((n) => round * count + n);
    const sizes = [
      [ordered, 60],
      [capped, 60],
      [metered, 8],
      [plain, 40],
      [exclusive, 2],
    ] as const;
    tasks.push(...sizes.flatMap(([task, count]) => numbers(count).map((n) => `${task.type} ${n}`)));
    fedAt.push(Date.now());
    await client.enqueueMany(sizes.flatMap(([task, count]) => numbers(count).map((n) => task.with(n))));
  }
  const workers = range(3).map(hire);
  for (const round of range(KILLS)) {
    await until(
      async () => (await inspector.servers()).filter(({ pid }) => workers.some((w) => w.pid === pid)).length === 3,
    );
    await feed(round);
    const busyWith = (type: string) =>
      momentsOf(read())
        .at(-1)
        ?.find((line) => line.type === type && workers.some((w) => w.pid === line.pid));
    const { pid } = await until(() => busyWith(round % 2 === 0 ? 'ordered' : 'capped'));
    const index = workers.findIndex((worker) => worker.pid === pid);
    appendFileSync(diary, `${JSON.stringify({ event: 'killed', pid })}\n`);
    await workers[index]?.kill();
    workers[index] = hire();
  }
  await until(async () => (await taskKeys()).length === 0, { timeout: 60_000 });
  await Promise.all(workers.map((worker) => worker.kill()));

  const lines = read();
  const [moments, starts] = [momentsOf(lines), lines.filter(({ event }) => event === 'start')];
  const most = (matches: (line: Line) => boolean) => Math.max(...moments.map((lines) => lines.filter(matches).length));
  const ended = new Set(lines.flatMap(({ event, type, number }) => (event === 'end' ? `${type} ${number}` : [])));
  expect([...ended].sort()).toEqual(tasks.sort());
  expect(starts.length).toBeGreaterThan(tasks.length + lines.filter(({ event }) => event === 'fail').length);

  for (const key of ['o0', 'o1', 'o2', 'o3']) {
    const numbers = starts.flatMap((line) => (line.key === key ? line.number : []));
    expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
    expect(most((line) => line.key === key)).toBe(1);
  }
  for (const key of ['c0', 'c1']) expect(most((line) => line.key === key)).toBe(3);
  expect(most(({ queue }) => queue === 'narrow')).toBe(4);
  for (const running of moments.filter((lines) => lines.some(({ type }) => type === 'exclusive'))) {
    expect(running.filter(({ queue }) => queue === 'narrow')).toHaveLength(1);
  }
  // No token of a round is spent before the round is fed, however late a handler then starts.
  for (const [round, from] of fedAt.entries()) {
    const times = starts.flatMap(({ type, number, at }) =>
      type === 'metered' && number >= round * 8 ? at - from : [],
    );
    times
      .sort((a, b) => a - b)
      .forEach((time, earlier) => {
        expect(earlier + 1).toBeLessThanOrEqual(RATE.burst + ((time + 1) * RATE.limit) / RATE.per);
      });
  }
}, 120_000);
