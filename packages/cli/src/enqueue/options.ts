import type { RateLimit, TaskOptions } from '@millrace/client';
import { PRIORITIES } from '@millrace/core/internal';
import type { Command } from 'commander';
import { usage } from '../invocation/exit.js';
import { duration, given, integer, oneOf, pairs } from '../invocation/flags.js';
import { backoff, deadline, rateLimits } from '../invocation/values.js';

const SAME_NAME = [
  ...(['queue', 'partitions', 'id', 'delay', 'runAt', 'priority', 'maxRetries', 'backoff', 'timeout'] as const),
  ...(['deadline', 'retention', 'group', 'key', 'concurrency', 'ordered', 'cost', 'exclusive', 'waitIfFull'] as const),
];

export interface TaskFlags extends Pick<TaskOptions, (typeof SAME_NAME)[number]> {
  unique?: string;
  uniqueKey?: string;
  rate?: RateLimit[];
  meta?: Record<string, string>;
}

/** The options that a schedule's task can have too. */
export function withTaskOptions(command: Command): Command {
  return command
    .optionsGroup('Task options:')
    .option('-q, --queue <queue>', 'Default: default')
    .option('--priority <priority>', PRIORITIES.join(', '), oneOf(PRIORITIES))
    .option('--max-retries <count>', 'Runs after the first. Default: 20', integer(0))
    .option('--backoff <backoff>', 'A duration, or such as exponential:2s:1h', backoff)
    .option('--timeout <duration>', 'For one attempt. Default: 30m', duration)
    .option('--deadline <time>', 'For the task as a whole: a time or a duration', deadline)
    .option('--retention <duration>', 'How long to keep it once completed', duration)
    .option('--unique <duration>', 'Skip it if one with this type and payload is there, for up to this long', duration)
    .option('--unique-key <key>', 'What makes it unique, in place of the payload')
    .option('--group <group>', 'Collect it with others, for an aggregator')
    .option('--key <key>', 'Its flow-control key')
    .option('--concurrency <count>', 'The most tasks of the key running at once', integer(1))
    .option('--ordered', "Run the key's tasks one at a time, in order")
    .option('--rate <rate>', "The key's rate limit, such as 100/1m", rateLimits)
    .option('--cost <tokens>', 'How much of the rate limit it takes', integer(1))
    .option('--exclusive', 'Run it with nothing else from its queue')
    .option('--partitions <count>', 'How many the queue has', integer(1))
    .option('--meta <name=value>', 'Metadata. May be repeated', pairs);
}

export function taskOptionsOf(flags: TaskFlags): TaskOptions {
  const { unique, uniqueKey, rate, meta } = flags;
  if (uniqueKey !== undefined && unique === undefined) throw usage('--unique-key needs --unique <duration>.');
  return given({
    ...Object.fromEntries(SAME_NAME.map((name) => [name, flags[name]])),
    unique: unique === undefined ? undefined : given({ ttl: unique, key: uniqueKey }),
    rateLimit: rate,
    metadata: meta,
  });
}
