import type { Concurrency, ServerOptions } from '@millrace/server';
import { type Command, Option } from 'commander';
import { duration, given, integer, oneOf, port, refuse, setting } from '../invocation/flags.js';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export interface WorkerFlags extends Pick<ServerOptions, 'concurrency' | 'strict' | 'lease' | 'shutdownTimeout'> {
  queues?: Record<string, number>;
  acceptPlaintext?: boolean;
  logLevel?: (typeof LEVELS)[number];
  logFormat?: 'json' | 'text';
  healthPort?: number;
  healthHost?: string;
}

export function withWorkerSettings(command: Command): Command {
  return command
    .argument('<module>', "A file whose default export gets the Server, and which may export its 'options'")
    .addOption(setting('-c, --concurrency <count>', 'Tasks at once, or a range such as 5-50. Default: 10', concurrency))
    .addOption(setting('-q, --queues <queues>', 'Names or patterns with weights, such as critical=6,default', queues))
    .addOption(setting('--strict', 'Take from a queue only when all with a greater weight are empty'))
    .addOption(new Option('--no-strict').hideHelp())
    .addOption(setting('--lease <duration>', 'How soon after a crash a task is run again. Default: 30s', duration))
    .addOption(setting('--shutdown-timeout <duration>', 'How long tasks may finish at a stop. Default: 25s', duration))
    .addOption(setting('--accept-plaintext', 'With a key ring, also run tasks that are not encrypted'))
    .addOption(setting('--log-level <level>', `${LEVELS.join(', ')}. Default: info`, oneOf(LEVELS)))
    .addOption(setting('--log-format <format>', 'json or text. Default: text on a terminal', oneOf(['json', 'text'])))
    .addOption(setting('--health-port <port>', 'Serve /health, /live and /metrics on this port', port))
    .addOption(setting('--health-host <address>', 'The address for that. Default: 127.0.0.1'));
}

export function serverOptionsOf({ concurrency, queues, strict, lease, shutdownTimeout }: WorkerFlags): ServerOptions {
  return given({ concurrency, queues, strict, lease, shutdownTimeout });
}

function concurrency(text: string): Concurrency {
  const [, min, max] = /^(\d+)-(\d+)$/.exec(text) ?? [];
  return min ? { min: Number(min), max: Number(max) } : integer(1)(text);
}

/** A weight follows `=`, because a queue's name may have a colon. */
function queues(text: string, previous: Record<string, number> = {}): Record<string, number> {
  const entries = text.split(',').map((entry) => {
    const [, name, weight = '1'] = /^\s*([^=\s]+)\s*(?:=\s*(\d+(?:\.\d+)?)\s*)?$/.exec(entry) ?? [];
    return name ? [name, Number(weight)] : refuse('Give names with optional weights, such as critical=6,default.');
  });
  return { ...previous, ...Object.fromEntries(entries) };
}
