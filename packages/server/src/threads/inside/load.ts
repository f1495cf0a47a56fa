import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { Handler } from '../../handlers/router.js';
import type { ThreadSettings } from '../protocol.js';

type Exports = Record<string, unknown>;

interface Tsx {
  tsImport(url: string, parent: string): Promise<Exports>;
}

interface Jiti {
  createJiti(parent: string): { import(url: string): Promise<Exports> };
}

export async function loadHandler(settings: ThreadSettings): Promise<Handler> {
  const { url, exportName } = settings;
  const module = await import(url).catch((error: NodeJS.ErrnoException) => {
    if (!/\.[cm]?tsx?$/.test(url) || !/^ERR_(UNKNOWN_FILE_EXT|MODULE_NOT_FOUND|UNSUPPORTED_)/.test(`${error?.code}`))
      throw error;
    return importTypeScript(settings);
  });
  // What was compiled to CommonJS has its exports one level down.
  const handler = [module[exportName], module.default?.[exportName]].find((value) => typeof value === 'function');
  if (handler) return handler;
  throw new Error(`It exports no function as '${exportName}'. Its exports are: ${Object.keys(module).join(', ')}.`);
}

/** A loader that the main thread registered does not reach this one. */
async function importTypeScript({ url, loaderBases }: ThreadSettings): Promise<Exports> {
  const tsx = locate('tsx/esm/api', loaderBases);
  if (tsx) {
    // Only the ES build of tsx can register its hooks.
    const { tsImport }: Tsx = await import(tsx.replace(/\.cjs$/, '.mjs'));
    return tsImport(url, url);
  }
  const jiti = locate('jiti', loaderBases);
  if (!jiti) throw new Error('This Node cannot import it as it is. Give the compiled file, or install tsx or jiti.');
  const { createJiti }: Jiti = (await import(jiti)).default;
  return createJiti(url).import(url);
}

function locate(name: string, bases: readonly string[]): string | undefined {
  for (const base of bases) {
    try {
      return pathToFileURL(createRequire(base).resolve(name)).href;
    } catch {
      // Not installed there.
    }
  }
  return undefined;
}
