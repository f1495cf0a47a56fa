import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { examples, integer, setting } from '../invocation/flags.js';
import { handOver } from '../modules/copies.js';
import { INDEX_VARIABLE, runAsChild } from './child.js';
import { createLogger } from './log.js';
import { serveProbes } from './probes.js';
import { type WorkerFlags, withWorkerSettings } from './settings.js';
import { Supervisor } from './supervisor.js';

export function define(command: Command, context: Context): void {
  const count = (text: string): number => (text === 'auto' ? availableParallelism() : integer(1, 256)(text));
  withWorkerSettings(command)
    .description('Run a worker from a TypeScript or JavaScript file, with no build step. SIGTERM drains it.')
    .addOption(setting('-p, --processes <count>', "Supervise this many processes, or 'auto' for one a core", count))
    .action((path: string, flags: WorkerFlags & { processes?: number }) => work(context, path, flags));
  examples(command, [
    'worker src/worker.ts',
    'worker src/worker.ts --queues critical=6,default=3,low --concurrency 50',
    'worker dist/worker.js --processes 4 --health-port 9464',
  ]);
}

async function work(context: Context, path: string, flags: WorkerFlags & { processes?: number }): Promise<void> {
  if (await handOver(context, path)) return;
  const index = process.send && context.io.env[INDEX_VARIABLE];
  const prepare = async () =>
    (await import('./worker.js')).prepareWorker(context, path, flags, index ? Number(index) : undefined);
  if (index) return runAsChild(context, prepare);

  if (flags.processes === undefined) {
    const worker = await prepare();
    await serveProbes(context, flags, worker, worker.log);
    return worker.run(context.signal);
  }
  const log = createLogger(context, flags);
  const supervisor = new Supervisor(context, flags.processes, log);
  await serveProbes(context, flags, supervisor, log);
  context.exitCode = await supervisor.run();
}
