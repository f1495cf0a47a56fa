import { backend, connect, keysUnder, uniquePrefix } from '@millrace/fixture';
import { expect, test } from 'vitest';

test('each project runs Lua on the kind of server that it is named for', async ({ task }) => {
  const redis = connect();
  const prefix = uniquePrefix();
  const keys = ['a', 'b', 'c'].map((tag) => `${prefix}:{${tag}}`);
  for (const key of keys) await redis.eval("return redis.call('SET', KEYS[1], 1)", 1, key);

  expect(await keysUnder(prefix)).toEqual(keys);
  expect(backend()).toBe(task.file.projectName);
  expect(redis.isCluster).toBe(backend() === 'cluster');
});
