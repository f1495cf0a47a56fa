import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const here = fileURLToPath(new URL('.', import.meta.url));
/** Inside the repository, where the libraries can be found. */
const CACHE = join(here, '../../../../.cache');

export type Programs = Record<'producer' | 'worker', string>;

/** Compiles the producer and the worker once, so that the replacement of a killed worker starts as fast as a user's. */
export async function compilePrograms(): Promise<Programs> {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'chaos-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  await build({
    entryPoints: { producer: join(here, 'producer.child.ts'), worker: join(here, 'worker.child.ts') },
    external: ['cron-parser', 'ioredis', 'msgpackr', 'pino'],
    outdir: folder,
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
  return { producer: join(folder, 'producer.js'), worker: join(folder, 'worker.js') };
}
