import { randomBytes } from 'node:crypto';
import { connect, findRedisOnPath, startRedis, stopAll } from '@millrace/fixture';
import { startEmbeddedRedis } from 'millrace/testing';

export interface DemoRedis {
  url: string;
  prefix: string;
  description: string;
  /** Leaves things as they were found. */
  close(): Promise<void>;
}

/** `REDIS_URL`, else a `redis-server` on PATH, else the embedded Redis. */
export async function chooseRedis(): Promise<DemoRedis> {
  const prefix = `millrace-demo-${randomBytes(4).toString('hex')}`;
  const url = process.env.REDIS_URL;
  if (url) {
    const description = `REDIS_URL, under the prefix ${prefix}`;
    return { url, prefix, description, close: () => deleteKeysUnder(prefix, url) };
  }
  const program = await findRedisOnPath();
  if (program) {
    const node = await startRedis();
    return { url: node.url, prefix, description: `${program.server}, started on port ${node.port}`, close: stopAll };
  }
  const embedded = await startEmbeddedRedis();
  const description = 'the embedded Redis, as REDIS_URL is not set and no redis-server 7 or later is on PATH';
  return { url: embedded.url, prefix, description, close: embedded.close };
}

async function deleteKeysUnder(prefix: string, url: string): Promise<void> {
  const redis = connect(url);
  // Of the characters in the prefix, none means anything in a pattern.
  for await (const keys of redis.scanStream({ match: `${prefix}:*`, count: 1000 })) {
    if (keys.length > 0) await redis.unlink(keys);
  }
  await stopAll();
}
