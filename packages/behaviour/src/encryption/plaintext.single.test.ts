import { type AddressInfo, createServer, connect as dial } from 'node:net';
import { sharedRedisUrl, temporaryFolder, until } from '@millrace/fixture';
import { Archive, type Codec, chain, defineTask, Inspector, parallel, recode } from 'millrace/client';
import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { record, setUp } from '../harness.js';
import { codecWith, SECRETS } from './keys.js';

/** Every byte that passes between Millrace and the test's Redis, in either direction. */
async function startTap() {
  const { hostname, port } = new URL(sharedRedisUrl());
  const streams: Buffer[][] = [];
  const tap = createServer((inner) => {
    const outer = dial(Number(port), hostname);
    for (const [from, to] of [
      [inner, outer],
      [outer, inner],
    ] as const) {
      const chunks: Buffer[] = [];
      streams.push(chunks);
      from
        .on('data', (chunk: Buffer) => chunks.push(chunk))
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
    }
  });
  await new Promise<void>((resolve) => tap.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void tap.close());
  return {
    url: `redis://127.0.0.1:${(tap.address() as AddressInfo).port}`,
    seen: () => Buffer.concat(streams.flat()).toString('latin1'),
  };
}

const PLACES = [
  ...['payload', 'progress', 'step', 'result', 'followup', 'unique', 'uniquekey', 'merged', 'schedule', 'member'],
  ...['batch', 'flow', 'child', 'dependent', 'update', 'invalid', 'unhandled'],
];

/** Uses every feature with a marked value, and gives all that Redis and the log were told. */
async function exercise(codec: Codec | undefined, rotated: Codec | undefined) {
  const tap = await startTap();
  const { client, newServer, connection, own } = setUp({ redis: tap.url, codec });
  const inspector = own(new Inspector(connection));
  const store = (await temporaryFolder()).path;
  const lines: string[] = [];
  const logger = pino({ level: 'trace' }, { write: (line) => lines.push(line) });

  const echo = defineTask<string, string>('echo', { retention: '1h' });
  const work = defineTask<string, string>('work', { retention: '1h', backoff: 1 });
  const member = defineTask<string>('member');
  const merging = defineTask<string>('merging', {
    unique: { ttl: '1h', key: (text) => text, onConflict: () => 'secret-merged' },
  });
  const refuse = { version: 1, vendor: 'test', validate: () => ({ issues: [{ message: 'Wrong' }] }) } as const;
  const strict = defineTask('strict', { schema: { '~standard': refuse } });

  const server = newServer({ logger, archive: { store, dead: { after: 0 }, interval: 20 } });
  const completed = record(server, 'completed');
  server.handle(echo, (payload) => payload).handle(strict, () => {});
  server.aggregate(member, { maxSize: 2, gracePeriod: '1h' }, (texts) => echo.with(`secret-batch ${texts}`));
  server.handle(work, async (_, ctx) => {
    await ctx.progress('secret-progress');
    await ctx.step('once', () => 'secret-step');
    if (ctx.attempt === 1) throw new Error('Try again');
    await ctx.waitFor(await ctx.spawn('child', echo.with('secret-child')));
    await ctx.enqueue(echo, 'secret-followup');
    return 'secret-result';
  });
  await server.start();

  const first = await client.enqueue(work, 'secret-payload');
  await (await client.enqueue(echo, 'secret-dependent', { dependsOn: [first] })).result();
  await client.enqueue(echo, 'secret-unique', { unique: { ttl: '1h' } });
  for (const _ of [1, 2]) await client.enqueue(merging, 'secret-uniquekey', { delay: '1h' });
  for (const _ of [1, 2]) await client.enqueue(member, 'secret-member', { group: 'all' });
  await client.schedules.upsert('often', { every: '1s', task: echo.with('secret-schedule') });
  await (
    await client.submit(chain(parallel(echo.with('secret-flow'), echo.with('secret-flow')), echo.with('end')))
  ).result();
  await inspector.update('default', (await client.enqueue(echo, '', { delay: '1h' })).id, { payload: 'secret-update' });
  await client.enqueue('strict', 'secret-invalid');
  await client.enqueue('unknown', 'secret-unhandled', { maxRetries: 0 });
  for (const place of ['batch', 'schedule', 'followup', 'unique']) {
    await until(() => completed.some(({ result }) => String(result).startsWith(`secret-${place}`)), { what: place });
  }
  const archive = own(new Archive({ ...connection, store }));
  await until(async () => (await archive.list()).tasks.length === 2);
  await server.stop();
  await archive.restore({});
  await inspector.list('default', 'completed', { search: 'secret' });
  if (rotated) expect((await recode({ ...connection, codec: rotated })).rewritten).toBeGreaterThan(20);
  return { traffic: tap.seen(), log: lines.join('') };
}

it('would see every marked value without encryption', async () => {
  const { traffic } = await exercise(undefined, undefined);
  expect(PLACES.filter((place) => !traffic.includes(`secret-${place}`))).toEqual([]);
});

it('sends no plaintext and no key to Redis or to the log', async () => {
  const { traffic, log } = await exercise(codecWith(['k1']), codecWith(['k2', 'k1']));
  expect([traffic, log].map((text) => text.includes('Try again'))).toEqual([true, true]);
  expect((traffic + log).match(/secret-\w+/g)).toBeNull();
  for (const key of Object.values(SECRETS)) {
    for (const form of ['base64', 'hex', 'latin1'] as const) {
      expect((traffic + log).includes(Buffer.from(key, 'base64').toString(form))).toBe(false);
    }
  }
});
