import { spawnScript } from '@millrace/fixture';
import { chord } from 'millrace/client';
import { expect, test } from 'vitest';
import { range } from '../harness.js';
import { AWAY, echo, join, setUpStage, WAIT } from './stage.js';

test('a join fires once with every result while workers are killed', { timeout: 120_000 }, async () => {
  const { client, newServer, prefix, ran } = setUpStage();
  const words = range(200).map(String);
  const steps = words.map((word, index) => echo.with(word, index % 2 ? AWAY : {}));
  const flow = await client.submit(chord(steps, join.with('end')));
  await Promise.all(
    range(2).map(async () => {
      const worker = spawnScript<string>(new URL('./worker.child.ts', import.meta.url), { args: [prefix] });
      await worker.next((message) => message === 'stuck');
      await worker.kill();
    }),
  );
  await Promise.all([newServer({ lease: '1s' }).start(), newServer({ lease: '1s' }).start()]);
  expect(await flow.result(WAIT)).toBe(`end(${words})`);
  expect(ran.filter((word) => word === 'end')).toHaveLength(1);
});
