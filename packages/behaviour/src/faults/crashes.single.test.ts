import { until } from '@millrace/fixture';
import { Inspector } from 'millrace/client';
import { describe, expect, it } from 'vitest';
import { gate, range, record, setUp } from '../harness.js';
import { idsOf, LEASE, spawnWorker } from './workers.js';

const kept = { retention: '1h' };

describe('a worker', () => {
  it('that is killed with SIGKILL loses nothing, and its tasks use no retry', async () => {
    const { client, connection, newServer, taskKeys } = setUp();
    const options = { maxRetries: 0, unique: { ttl: '1h' } };
    const handles = await Promise.all(range(50).map((n) => client.enqueue('hold', n, options)));
    const worker = spawnWorker({ ...connection, concurrency: 20 });
    await until(() => idsOf(worker, 'start').length === 20);
    await worker.kill();

    const server = newServer({ lease: LEASE }).handle('hold', async () => {});
    const [completed, recovered] = [record(server, 'completed'), record(server, 'recovered')];
    await server.start();
    await until(() => completed.length === 50);

    const again = completed.filter(({ attempt }) => attempt === 2).map(({ id }) => id);
    expect(completed.map(({ id }) => id).sort()).toEqual(handles.map(({ id }) => id).sort());
    expect(again.sort()).toEqual(idsOf(worker, 'start').sort());
    expect(recovered.reduce((sum, { count }) => sum + count, 0)).toBe(20);
    expect(await taskKeys()).toEqual([]);
  });

  it('that comes back late cannot settle a task, while its replacement runs or after', async () => {
    const { client, connection, newServer, own } = setUp();
    const [running, finished] = [await client.enqueue('hold', 'slow', kept), await client.enqueue('hold', '', kept)];
    const plain = await client.enqueue('hold', 'slow');
    const late = spawnWorker(connection);
    await until(() => idsOf(late, 'start').length === 3);
    late.freeze();

    const { passed, open } = gate();
    const server = newServer({ lease: LEASE }).handle('hold', async (slow) => {
      if (slow) await passed;
      return 'from the replacement';
    });
    const active = record(server, 'active');
    await server.start();
    await finished.result();
    await until(() => active.length === 3);
    late.send('release');
    late.thaw();
    await until(() => idsOf(late, 'leaseLost').length === 3);

    expect(idsOf(late, 'completed')).toEqual([]);
    for (const task of [running, plain])
      expect(await task.info()).toMatchObject({ state: 'active', server: server.id });
    open();
    for (const task of [running, finished]) {
      expect(await task.result()).toBe('from the replacement');
      expect((await task.info())?.attempts.map(({ outcome }) => outcome)).toEqual(['lost', 'completed']);
    }
    await until(async () => (await plain.info()) === null);
    expect((await own(new Inspector(connection)).stats('default')).totals.processed).toBe(3);
  });

  it('whose handler blocks the event loop for three leases runs it once', async () => {
    const { client, connection, newServer } = setUp();
    const worker = spawnWorker(connection);
    const first = await client.enqueue('nap', 0, kept);
    await first.result();
    const task = await client.enqueue('block', 3 * LEASE, kept);
    await worker.next(({ id }) => id === task.id);

    const rival = newServer({ lease: LEASE }).handle('block', async () => {});
    const active = record(rival, 'active');
    await rival.start();
    await task.result();
    expect((await task.info())?.attempts.map(({ outcome }) => outcome)).toEqual(['completed']);
    expect(active).toEqual([]);
  });

  it("that hangs for good gives its task up at the task's timeout", async () => {
    const { client, connection, newServer } = setUp();
    const task = await client.enqueue('block', Infinity, { ...kept, timeout: 2 * LEASE });
    const worker = spawnWorker(connection);
    await worker.next(({ id }) => id === task.id);

    await newServer({ lease: LEASE })
      .handle('block', async () => 'rescued')
      .start();
    expect(await task.result()).toBe('rescued');
    const [lost] = (await task.info())?.attempts ?? [];
    expect(lost?.outcome).toBe('lost');
    expect(Number(lost?.endedAt) - Number(lost?.startedAt)).toBeGreaterThanOrEqual(2 * LEASE);
    expect(worker.running).toBe(true);
  });

  it('says once that it has no renewal thread if its connection cannot be rebuilt there', async () => {
    const { client, connection, newServer } = setUp();
    const { hostname: host, port } = new URL(connection.redis as string);
    const server = newServer({ redis: { host, port: Number(port), natMap: () => null } }).handle('t', async () => 1);
    const warnings = record(server, 'warning');
    await server.start();
    expect([await client.call('t'), await client.call('t')]).toEqual([1, 1]);
    expect(warnings).toEqual([{ code: 'NO_RENEWAL_THREAD', message: expect.stringContaining('holds a function') }]);
  });

  it('frees the slot of a handler that ignores its signal, and reports it', async () => {
    const { client, newServer } = setUp();
    const server = newServer({ concurrency: 1 });
    server.handle('stuck', () => new Promise(() => {})).handle('next', async () => 'ran');
    const runaways = record(server, 'runaway');
    const stuck = await client.enqueue('stuck', null, { timeout: 50, maxRetries: 0 });
    await server.start();
    expect(await client.call('next')).toBe('ran');
    expect(runaways.map(({ id }) => id)).toEqual([stuck.id]);
    expect(await stuck.info()).toMatchObject({ state: 'dead', error: { code: 'TIMEOUT' } });
  });
});

it('a task that kills its workers ends as a dead letter that says why, and its neighbours complete', async () => {
  const { client, connection } = setUp();
  const nap = () => client.enqueue('nap', 200, { ...kept, maxRetries: 0 });
  const poisonOptions = { unique: { ttl: '1h' }, key: 'k', ordered: true };
  const neighbours = await Promise.all(range(3).map(nap));
  const poison = await client.enqueue('poison', null, poisonOptions);
  neighbours.push(
    ...(await Promise.all(range(3).map(nap))),
    await client.enqueue('nap', 0, { ...kept, ...poisonOptions }),
  );

  let victims = 0;
  for (let dead = false; ; ) {
    const worker = spawnWorker(connection);
    await until(async () => {
      dead = (await poison.info())?.state === 'dead';
      return dead || !worker.running;
    });
    if (dead) break;
    expect((await worker.exited).signal, worker.output).toBe('SIGKILL');
    victims++;
  }
  await Promise.all(neighbours.map((task) => task.result()));

  expect(victims).toBe(4);
  expect((await poison.info())?.error).toMatchObject({
    code: 'LEASE_LOST',
    message: expect.stringContaining('crashes or hangs its worker'),
  });
  expect((await client.enqueue('poison', null, { ...poisonOptions, delay: '1h' })).duplicate).toBe(false);
}, 90_000);
