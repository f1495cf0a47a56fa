import { spawnScript } from '@millrace/fixture';
import { expect, it } from 'vitest';

it('a real run fails for exactly what was broken on purpose', async () => {
  const args = '--sabotage --topology single --tasks 500 --faults 1 --rate 200 --seed test'.split(' ');
  const run = spawnScript(new URL('./main.ts', import.meta.url), { args });
  expect((await run.exited).code, run.output).toBe(1);
  expect(run.output.match(/^FAILED.*/gm), run.output).toEqual([
    'FAILED  no confirmed task lost: 1',
    'FAILED  none settled twice: 2',
    'FAILED  no key leaked: 1',
  ]);
  expect(run.output).toContain('plain/vanished never ran to its end');
  expect(run.output).toContain('plain/doubled completed 2 times');
}, 180_000);
