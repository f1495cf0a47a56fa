import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { EXIT } from '../invocation/exit.js';
import { examples } from '../invocation/flags.js';
import { plural } from '../terminal/format.js';
import { styled } from '../terminal/text.js';
import { type Check, checkNode, checkWork } from './checks.js';

const STYLES = { ok: 'green', warn: 'yellow', fail: 'red' } as const;

export function define(command: Command, context: Context): void {
  examples(command, ['doctor', 'doctor --strict --json'])
    .option('--strict', 'Fail on warnings too')
    .action(async ({ strict }: { strict?: boolean }) => {
      const inspector = await context.inspector();
      // Alone, so that the other calls do not count as latency.
      const redis = await inspector.redis();
      const [warnings, queues, servers] = await Promise.all([
        inspector.warnings(),
        inspector.overview(),
        inspector.servers(),
      ]);
      const checks: Check[] = [
        { name: 'connection', status: 'ok', message: `${redis.address}, with ${plural(queues.length, 'queue')}` },
        ...redis.nodes.flatMap((node, index) =>
          checkNode(node).map((check) => {
            return redis.cluster ? { ...check, message: `Node ${index + 1}: ${check.message}` } : check;
          }),
        ),
        ...checkWork(warnings, queues, servers.length),
      ];
      const healthy = checks.every(({ status }) => status === 'ok' || (status === 'warn' && !strict));
      context.terminal.result({ healthy, checks, redis }, () =>
        checks.map(({ name, status, message }) => [styled(STYLES[status], status.padEnd(6)), name.padEnd(13), message]),
      );
      if (!healthy) context.exitCode = EXIT.failed;
    });
}
