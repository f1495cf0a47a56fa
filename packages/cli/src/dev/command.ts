import { describeTarget, resolveTarget } from '@millrace/core/internal';
import { type Command, Option } from 'commander';
import { type DashboardFlags, startDashboard, withDashboardSettings } from '../dashboard/serve.js';
import type { Context } from '../invocation/context.js';
import { examples, port } from '../invocation/flags.js';
import { handOver } from '../modules/copies.js';
import { formatDuration } from '../terminal/format.js';
import { fields } from '../terminal/table.js';
import { serveProbes } from '../worker/probes.js';
import { type WorkerFlags, withWorkerSettings } from '../worker/settings.js';
import { prepareWorker } from '../worker/worker.js';
import { type RedisFlags, startLocalRedis, USUAL_PORT } from './redis.js';

type Flags = RedisFlags & WorkerFlags & DashboardFlags;

export function define(command: Command, context: Context): void {
  command
    .description('Start a local Redis, a worker and the dashboard. With --redis, it uses that Redis instead.')
    .option('--redis-port <port>', `Default: ${USUAL_PORT}, or any free one if that is taken`, port)
    .option('--embedded', 'Use the embedded Redis even if redis-server is installed')
    .addOption(new Option('--data <folder>', 'Keep the tasks in this folder between runs').conflicts('embedded'));
  withWorkerSettings(command.optionsGroup('Worker:'));
  withDashboardSettings(command.optionsGroup('Dashboard:'));
  examples(command, ['dev src/worker.ts', 'dev src/worker.ts --data .millrace']).action((path: string, flags: Flags) =>
    develop(context, path, flags),
  );
}

async function develop(context: Context, path: string, flags: Flags): Promise<void> {
  if (await handOver(context, path)) return;
  const { terminal } = context;
  // It wins over REDIS_URL and the module's own option, either of which may name a Redis that matters.
  const local =
    context.flags.redis === undefined ? context.own(await startLocalRedis(flags, context.io.env)) : undefined;
  if (local) context.flags.redis = local.url;

  const worker = await prepareWorker(context, path, { logFormat: terminal.json ? 'json' : 'text', ...flags });
  const { server, connection, log } = worker;
  server.on('completed', ({ id, type, duration }) =>
    log.info({ taskId: id, type, took: formatDuration(duration) }, 'Completed'),
  );
  const dashboard = await startDashboard(context, flags, connection, log);
  await serveProbes(context, flags, worker, log);

  const redis = local?.url ?? describeTarget(resolveTarget(connection.redis));
  if (terminal.json) terminal.jsonLine({ redis, kind: local?.kind, dashboard });
  else
    terminal.lines([
      ...fields({ Redis: local ? `${redis} (${local.kind})` : redis, Dashboard: dashboard, Worker: path }),
      '',
    ]);
  if (local && !redis.endsWith(`:${USUAL_PORT}`))
    terminal.note(`To reach this Redis from your app, set REDIS_URL=${redis}`);
  await worker.run(context.signal);
}
