import { temporaryFolder } from '@millrace/fixture';
import { Archive, defineTask, Inspector } from 'millrace/client';
import { encryption, generateKey, keyRing } from 'millrace/encryption';
import { createTestQueue, type TestQueueOptions } from 'millrace/testing';
import { expect, it, onTestFinished } from 'vitest';

const job = defineTask<string, string>('job');

async function open(options: TestQueueOptions = {}) {
  const queue = await createTestQueue(options);
  onTestFinished(() => queue.close());
  return queue;
}

it('uses the codec everywhere, and still sees payloads', async () => {
  const queue = await open({ codec: encryption({ keys: keyRing(`one:${generateKey()}`) }) });
  queue.server.handle(job, (text) => `${text}!`);
  const { id } = await queue.client.enqueue(job, 'secret');
  await queue.assertEnqueued(job, { payload: 'secret' });
  const keyless = new Inspector({ redis: queue.connection.redis });
  expect((await keyless.get('default', id))?.unreadable?.code).toBe('MISSING_KEY');
  await keyless.close();
  expect(await queue.run(job, 'single')).toBe('single!');
  expect(await queue.drain()).toMatchObject([{ result: 'secret!' }]);
});

it('runs handlers in threads', async () => {
  const queue = await open();
  queue.server.handle('threaded', { module: new URL('./telemetry/threaded.ts', import.meta.url), threads: 1 });
  await queue.client.enqueue('threaded', 'drained');
  await queue.drain();
  await queue.run('threaded', 'single');
  expect((await queue.enqueued(job)).map((task) => task.queue).sort()).toEqual(['drained', 'single']);
});

it('archives what has come due by the end of an advance', async () => {
  const store = temporaryFolder().path;
  const queue = await open({ archive: { store, completed: true } });
  queue.server.handle(job, (text) => text);
  const handle = await queue.client.enqueue(job, 'a', { retention: '1d' });
  await queue.clock.advance('23h');
  expect((await handle.info())?.state).toBe('completed');
  await queue.clock.advance('30d');
  expect(await handle.info()).toBeNull();
  const archive = new Archive({ ...queue.connection, store });
  expect((await archive.list()).tasks).toMatchObject([{ id: handle.id }]);
  await archive.close();
});
