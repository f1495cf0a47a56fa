import { temporaryFolder } from '@millrace/fixture';
import { expect, test } from 'vitest';
import { Declarations } from './declarations.js';

const PACKAGES = ['core', 'client', 'server', 'encryption', 'telemetry', 'dashboard', 'testing', 'cli'];

// CONTRIBUTING.md says what may change here, and how.
test('the public API is as promised, and has no any', { timeout: 120_000 }, async () => {
  const declarations = new Declarations(PACKAGES, temporaryFolder().path);
  const known = new Set<string>();
  for (const name of PACKAGES) {
    const api = declarations.describe(name, known);
    expect(api).not.toMatch(/\bany\b/);
    await expect(api).toMatchFileSnapshot(`./api/${name}.txt`);
  }
});
