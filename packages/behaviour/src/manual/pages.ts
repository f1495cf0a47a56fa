import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../../../../', import.meta.url));

export const PAGES = ['README.md', 'CONTRIBUTING.md'].concat(
  readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
);

export function readPage(page: string): string {
  return readFileSync(join(root, page), 'utf8');
}

/** Writes a page's `ts` blocks into a folder, and gives the names of the files. Those that run are joined in `main.ts`. */
export function writeExamples(page: string, folder: string): string[] {
  const files = new Map<string, string>();
  for (const [, flag = '', code] of readPage(page).matchAll(/^```ts(?: (.+))?\n([\s\S]*?)^```$/gm)) {
    const name = flag === 'no-run' ? `checked-${files.size}.ts` : (/^file=(.+)$/.exec(flag)?.[1] ?? 'main.ts');
    files.set(name, `${files.get(name) ?? ''}${code}`);
  }
  mkdirSync(folder, { recursive: true });
  for (const [name, code] of files) writeFileSync(join(folder, name), code);
  return [...files.keys()];
}
