import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { Client, type ConnectionOptions, Inspector } from '@millrace/client';
import { type Script, sharedRedisUrl, spawnScript, temporaryFolder, uniquePrefix, until } from '@millrace/fixture';
import { Server, type ServerOptions } from '@millrace/server';
import { expect, onTestFinished } from 'vitest';
import { Interruption } from './invocation/signals.js';
import { mainFile } from './location.js';
import { execute } from './program.js';

export interface RunOptions {
  stdin?: string | Buffer | Readable;
  /** Makes every stream a terminal this wide. */
  columns?: number;
  env?: NodeJS.ProcessEnv;
}

export interface Outcome {
  code: number;
  out: string;
  err: string;
}

/** A prefix and a folder of the test's own, and ways to run the command on them. */
export function setUp(shared: ConnectionOptions & { redis?: string } = {}) {
  const connection = { redis: sharedRedisUrl(), prefix: uniquePrefix(), timeout: 20_000, ...shared };
  const env = { REDIS_URL: connection.redis, MILLRACE_PREFIX: connection.prefix, MILLRACE_REDIS_TIMEOUT: '20s' };
  const [client, inspector] = [new Client(connection), new Inspector(connection)];
  let folder: string | undefined;
  onTestFinished(async () => void (await Promise.all([client.close(), inspector.close()])));

  /** In this process. */
  function start(args: string | string[], { stdin = '', columns, env: more }: RunOptions = {}) {
    const terminal = columns ? { isTTY: true, columns } : {};
    const outcome: Outcome = { code: Number.NaN, out: '', err: '' };
    const output = (name: 'out' | 'err') =>
      Object.assign(new PassThrough({ encoding: 'utf8' }), terminal).on('data', (text) => {
        outcome[name] += text;
      });
    const input = Object.assign(stdin instanceof Readable ? stdin : Readable.from([Buffer.from(stdin)]), terminal);
    const controller = new AbortController();
    const io = { stdin: () => input, stdout: output('out'), stderr: output('err'), signal: controller.signal };
    const words = typeof args === 'string' ? args.split(' ') : args;
    const ended = execute(words, { ...io, env: { ...env, ...more } }).then(async (code) => {
      await new Promise(setImmediate);
      return Object.assign(outcome, { code });
    });
    const stop = (): Promise<Outcome> => {
      controller.abort(new Interruption('SIGINT'));
      return ended;
    };
    onTestFinished(async () => void (await stop()));
    return { outcome, ended, stop };
  }

  const run = (args: string | string[], options?: RunOptions): Promise<Outcome> => start(args, options).ended;

  return {
    ...{ connection, client, inspector, start, run },

    /** What a command that succeeds prints with `--json`. */
    async json(args: string | string[], options?: RunOptions) {
      const { code, out, err } = await run([...(typeof args === 'string' ? args.split(' ') : args), '--json'], options);
      expect(code, err).toBe(0);
      return JSON.parse(out);
    },

    /** As a process of its own. */
    spawn(args: string[], more: NodeJS.ProcessEnv = {}): Script {
      const script = spawnScript(mainFile(), { args, env: { ...env, ...more } });
      onTestFinished(async () => void (await script.kill()));
      return script;
    },

    /** The path of a file in the test's folder, which is written if there is content. */
    file(name: string, content?: string | Buffer): string {
      folder ??= temporaryFolder().path;
      const path = join(folder, name);
      if (content !== undefined) writeFileSync(path, content);
      return path;
    },

    newServer(options: ServerOptions = {}): Server {
      const server = new Server({ ...connection, logger: false, shutdownTimeout: 200, ...options });
      onTestFinished(() => server.stop());
      return server;
    },
  };
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .slice(0, -1)
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}

/** Waits until a process has logged a message this often, and gives those lines. */
export function logged(script: Script, message: string, count = 1) {
  const find = () => jsonLines(script.output).filter(({ msg }) => msg?.startsWith(message));
  return until(() => (find().length >= count || !script.running) && find(), { timeout: 50_000 }).then((lines) => {
    expect(lines.length, script.output).toBeGreaterThanOrEqual(count);
    return lines;
  });
}
