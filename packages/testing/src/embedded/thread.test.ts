import { Client } from '@millrace/client';
import { Server } from '@millrace/server';
import { expect, it, onTestFinished } from 'vitest';
import { startEmbeddedRedis } from '../index.js';

it('serves on the real time until it is closed, and then frees its port and forgets', async () => {
  const redis = await startEmbeddedRedis();
  onTestFinished(() => redis.close());
  expect(redis.url).toBe(`redis://127.0.0.1:${redis.port}`);
  await expect(startEmbeddedRedis({ port: redis.port })).rejects.toThrow(/could not start.*EADDRINUSE/);

  const connection = { redis: redis.url, timeout: 20_000 };
  const [client, server] = [new Client(connection), new Server({ ...connection, logger: false })];
  await server.handle('double', (n: number) => n * 2).start();
  expect(await client.call('double', 21, { delay: 20, id: 'kept' })).toBe(42);
  await server.stop();
  await redis.close();

  const again = await startEmbeddedRedis({ port: redis.port });
  onTestFinished(() => again.close());
  expect(await client.task({ queue: 'default', id: 'kept' }).info()).toBeNull();
  await client.close();
});

it('refuses a bad port, and any other address', async () => {
  await expect(startEmbeddedRedis({ port: 70_000 })).rejects.toThrow('port must be a whole number from 0 to 65535');
  await expect(startEmbeddedRedis({ host: 'localhost' } as never)).rejects.toThrow("Unknown option 'host'");
});
