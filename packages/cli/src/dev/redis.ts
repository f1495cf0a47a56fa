import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { startEmbeddedRedis } from '@millrace/testing';
import { Failure, usage } from '../invocation/exit.js';

export interface RedisFlags {
  redisPort?: number;
  embedded?: boolean;
  data?: string;
}

export interface LocalRedis {
  url: string;
  /** What it is, in words. */
  kind: string;
  close(): Promise<void>;
}

export const USUAL_PORT = 6379;
const LOOPBACK = '127.0.0.1';

/** Ends the program once its standard input closes, which the system sees to however this process dies. */
const TETHER = 'exec 3<&0; (read -r line <&3; kill $$) >/dev/null 2>&1 & exec "$@"';

/** The real one if it is installed, else the embedded one. Never one that is already running. */
export async function startLocalRedis(flags: RedisFlags, env: NodeJS.ProcessEnv): Promise<LocalRedis> {
  const port = await claim(flags.redisPort ?? USUAL_PORT).catch((error: unknown) => {
    if (flags.redisPort === undefined) return claim(0);
    throw error;
  });
  const program = flags.embedded ? undefined : await findProgram(env);
  if (program) return startProgram(program, port, flags.data, env);
  if (flags.data !== undefined) throw usage('--data needs redis-server 7 or later. The embedded Redis has no files.');
  return { ...(await startEmbeddedRedis({ port })), kind: 'embedded, in memory' };
}

async function claim(wanted: number): Promise<number> {
  const server = createServer().listen(wanted, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function findProgram(env: NodeJS.ProcessEnv): Promise<string | undefined> {
  for (const program of ['redis-server', 'valkey-server']) {
    const { stdout } = await promisify(execFile)(program, ['--version'], { env }).catch(() => ({ stdout: '' }));
    if (Number(/\bv=(\d+)/.exec(stdout)?.[1]) >= 7) return program;
  }
  return undefined;
}

async function startProgram(
  program: string,
  port: number,
  data: string | undefined,
  env: NodeJS.ProcessEnv,
): Promise<LocalRedis> {
  // Even without saving, Redis would load a dump.rdb that lay in the working folder.
  const dir = data === undefined ? mkdtempSync(join(tmpdir(), 'millrace-dev-')) : resolve(data);
  mkdirSync(dir, { recursive: true });
  const settings = { port, bind: LOOPBACK, dir, save: '', appendonly: data === undefined ? 'no' : 'yes' };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  // In a group of its own, so that Ctrl-C does not end Redis before the worker has drained.
  const child =
    process.platform === 'win32'
      ? spawn(program, args, { env })
      : spawn('/bin/sh', ['-c', TETHER, 'sh', program, ...args], { env, detached: true });
  const closed = once(child, 'close').finally(
    () => data === undefined && rmSync(dir, { recursive: true, force: true }),
  );

  let output = '';
  const ready = new Promise<boolean>((resolve) => {
    const read = (piece: Buffer): void => {
      output = `${output}${piece}`.slice(-2000);
      if (/ready to accept connections/i.test(output)) resolve(true);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
  });
  if (!(await Promise.race([ready, closed.then(() => false)]))) {
    throw new Failure('REDIS_UNAVAILABLE', `${program} did not start. Try --embedded. It said:\n${output.trim()}`);
  }
  return {
    url: `redis://${LOOPBACK}:${port}`,
    kind: `${program}, ${data === undefined ? 'in memory' : `saved in ${data}`}`,
    async close() {
      if (process.platform === 'win32') child.kill();
      else child.stdin.destroy();
      await closed;
    },
  };
}
