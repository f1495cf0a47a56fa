import type { Codec, ConnectionOptions, RedisOption } from '@millrace/core';
import { CONNECTION_OPTIONS } from '@millrace/core/internal';
import { compression, encryption, keyRing, keysFromFile } from '@millrace/encryption';
import type { ServerOptions } from '@millrace/server';
import type { Context } from './context.js';
import { usage } from './exit.js';
import { given } from './flags.js';

/** The `options` of the module in `--config`, if there is one. */
export async function loadConfig({ flags }: Context): Promise<ServerOptions> {
  if (flags.config === undefined) return {};
  const { loadModule, optionsOf } = await import('../modules/load.js');
  const module = await loadModule(flags.config);
  const options = await optionsOf(module, flags.config);
  if (options || module.dashboard) return options ?? {};
  throw usage(`${flags.config} exports no 'options'. Add: export const options = { redis, prefix, codec };`);
}

/** Flags and their variables win over a module's options. Its codec wins over a ring, which knows no rules. */
export function connectionFor(context: Context, module: ServerOptions, acceptPlaintext: boolean): ConnectionOptions {
  const { redis, prefix, redisTimeout, keysFile } = context.flags;
  const { MILLRACE_KEYS: ring, REDIS_URL } = context.io.env;
  const shared = Object.entries(module).filter(([name]) => CONNECTION_OPTIONS.includes(name));
  const codec = (): Codec => {
    const keys = keysFile === undefined ? ring && keyRing(ring) : keysFromFile(keysFile);
    // This one reads compressed values, and writes none that a process without a codec could not read.
    return keys ? encryption({ keys, acceptPlaintext }) : compression({ minBytes: Infinity });
  };
  return {
    ...Object.fromEntries(shared),
    ...given({
      redis: redis === undefined ? (module.redis ?? (REDIS_URL || undefined)) : parseRedis(redis),
      prefix,
      timeout: redisTimeout,
      codec: module.codec ?? codec(),
    }),
  };
}

/** Sentinel and Cluster have no URL. The text is never shown, since it may hold a password. */
function parseRedis(text: string): RedisOption {
  if (!text.trimStart().startsWith('{')) return text;
  try {
    return JSON.parse(text);
  } catch {
    throw usage(`--redis starts with '{' and is not JSON. For a Cluster, give '{"cluster":["host:6379"]}'.`);
  }
}
