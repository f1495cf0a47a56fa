import { execFile, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { findRedisPrograms, startRedis, until } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { NonRetryableError } from 'millrace/server';
import { expect, it, onTestFinished } from 'vitest';
import { aborted } from '../harness.js';
import { inspect } from './inspect.js';

const page = readFileSync(new URL('../../../../docs/redis.md', import.meta.url), 'utf8');
const job = defineTask<unknown>('job');

it('runs every command of docs/redis.md through the real redis-cli', async () => {
  const [node, { cli }] = [await startRedis(), await findRedisPrograms()];
  const { client, inspector, newServer, untilCount } = inspect({ redis: node.url, prefix: 'millrace' });
  const server = newServer({ concurrency: 1 });
  server.handle('charge', () => Promise.reject(new NonRetryableError('Card declined')));
  server.handle(job, (_, ctx) => aborted(ctx.signal));
  const payload = { customer: 'Zoë', items: [10, 2.5], note: 'two\nlines' };
  await client.enqueue('charge', payload, { id: 'order-17', maxRetries: 3, metadata: { tenant: 42 } });
  await client.enqueueMany(['running', 'p1', 'gone', 'p2'].map((id) => job.with(1, { id })));
  await client.enqueue(job, 1, { delay: '1h' });
  await client.schedules.upsert('nightly', { cron: '0 3 1 1 *', task: job.with(1) });
  await server.start();
  await untilCount('dead', 1);
  await untilCount('active', 1);
  await client.enqueue(job, new Date(), { id: 'keyed', key: 'k' });
  await inspector.delete('default', 'gone');

  const env = { ...process.env, CLI: cli, URL: node.url };
  const blocks = new Set([...page.matchAll(/```sh\n(.*?)```/gs)].map(([, commands]) => commands));
  const take = (marker: string): string => {
    const [block, ...others] = [...blocks].filter((commands) => commands.includes(marker));
    expect([blocks.delete(block), others], marker).toEqual([true, []]);
    return block;
  };
  const run = async (commands: string): Promise<string[]> => {
    const script = commands.replaceAll('redis-cli', '"$CLI" -u "$URL"');
    return (await promisify(execFile)('sh', ['-ec', script], { env })).stdout.trimEnd().split('\n');
  };
  const time = expect.stringMatching(/^\d{13}$/);

  expect(await run(take('SMEMBERS'))).toEqual(['default']);
  expect(await run(take('for state'))).toEqual([
    ...['scheduled 1', 'waiting 0', 'aggregating 0', 'retry 0', 'completed 0', 'dead 1', 'cancelled 0', 'order-17'],
  ]);
  expect(await run(take('for priority'))).toEqual(['critical 0', 'high 0', 'normal 3', 'low 0', 'background 0']);
  expect(await run(take('LRANGE'))).toEqual(['p1', 'gone', 'p2', 'keyed']);
  expect(await run(take(':leases'))).toEqual(['1', expect.stringContaining(`${server.id}/`), time, 'running']);
  expect(await run(take('head -n'))).toEqual([
    expect.stringMatching(/^v1 \d{13} \d{13} 000001 0 \+ \{"type":"charge","maxRetries":3\}\t\{"tenant":42\}$/),
  ]);
  expect((await run(take('attempts'))).map((line) => JSON.parse(line))).toMatchObject([
    { attempt: 1, outcome: 'failed', server: server.id },
    { name: 'NonRetryableError', message: 'Card declined' },
  ]);
  const showPayload = take('cmsgpack');
  expect(JSON.parse((await run(showPayload))[0])).toEqual(payload);
  expect((await run(showPayload.replace('order-17', 'keyed')))[0]).toMatch(/^ERR/);
  expect(await run(take('HVALS'))).toEqual([expect.stringContaining(`"pid":${process.pid}`), server.id, time]);
  expect(await run(take('due-schedules'))).toEqual(['nightly', time, expect.stringContaining('0 3 1 1 *')]);

  const watcher = spawn(cli, ['-u', node.url, ...take('SUBSCRIBE').trim().split(' ').slice(1)]);
  onTestFinished(() => void watcher.kill());
  let watched = '';
  watcher.stdout.on('data', (chunk) => (watched += chunk));
  await until(() => watched.includes('subscribe'));
  await inspector.cancel('default', 'p1');
  await until(() => watched.includes('}'));
  expect(JSON.parse(watched.slice(watched.indexOf('{')))).toMatchObject({ event: 'cancelled', id: 'p1', type: 'job' });
  expect([...blocks]).toEqual([]);
});
