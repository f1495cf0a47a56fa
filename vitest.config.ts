import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^@millrace\/(\w+)\/internal$/, replacement: `${root}packages/$1/src/internal.ts` },
      { find: /^@?millrace\/(\w+)$/, replacement: `${root}packages/$1/src/index.ts` },
    ],
  },
  test: { include: ['packages/*/src/**/*.test.ts'], maxWorkers: 2, testTimeout: 30_000, hookTimeout: 30_000 },
});
