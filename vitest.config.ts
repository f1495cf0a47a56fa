import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { embed } from './scripts/embed/embed.js';

for (const problem of await embed()) console.error(problem);

const root = fileURLToPath(new URL('.', import.meta.url));
const behaviour = 'packages/behaviour/src/**/*.test.ts';
const singleNodeOnly = '**/*.single.test.ts';

/** The fixture starts each project's shared server, and tells from the name which kind. */
function project(name: string, include: string[], exclude: string[] = []): TestProjectInlineConfiguration {
  return {
    resolve: {
      alias: [
        { find: /^@millrace\/(\w+)\/internal$/, replacement: `${root}packages/$1/src/internal.ts` },
        { find: /^@?millrace\/(\w+)$/, replacement: `${root}packages/$1/src/index.ts` },
      ],
    },
    test: {
      name,
      include,
      exclude: [...defaultExclude, ...exclude],
      globalSetup: 'packages/fixture/src/vitest/global-setup.ts',
      setupFiles: 'packages/fixture/src/vitest/file-setup.ts',
      testTimeout: 30_000,
      hookTimeout: 30_000,
      expect: { poll: { timeout: 20_000 } },
    },
  };
}

export default defineConfig({
  root,
  test: {
    maxWorkers: 2,
    projects: [
      project('unit', ['packages/*/src/**/*.test.ts', 'scripts/**/*.test.ts'], [behaviour]),
      project('redis', [behaviour]),
      project('cluster', [behaviour], [singleNodeOnly]),
      project('embedded', [behaviour], [singleNodeOnly]),
    ],
  },
});
