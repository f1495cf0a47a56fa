// This file stays at the top of `src`, because the build puts every file beside `main.js`.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

function isSource(): boolean {
  return import.meta.url.endsWith('.ts');
}

/** The file that starts the command. */
export function mainFile(): string {
  return fileURLToPath(new URL(isSource() ? './main.ts' : './main.js', import.meta.url));
}

export function version(): string {
  const manifest = new URL(isSource() ? '../package.json' : './package.json', import.meta.url);
  return JSON.parse(readFileSync(manifest, 'utf8')).version;
}
