import { open } from 'node:fs/promises';
import type { QueueStats, TaskInfo } from '@millrace/client';
import { DEFAULT_MAX_RETRIES, DEFAULT_TIMEOUT, wholeQueue } from '@millrace/core/internal';
import type { Command } from 'commander';
import { stringifyJson } from '../input/json-value.js';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { given } from '../invocation/flags.js';
import { statsOf } from '../queues/names.js';
import { formatError, plural } from '../terminal/format.js';
import { cleanJson } from '../terminal/text.js';
import { type ListFlags, taskPages } from './find.js';
import { KEY_ADVICE } from './view.js';

export interface ExportFlags extends ListFlags {
  output?: string;
  keepIds?: boolean;
}

const PAGE = 500;
const ERRORS_SHOWN = 10;

export function withExport(command: Command): Command {
  return command
    .option('-o, --output <file>', 'A new file, which only you can read. Default: standard output')
    .option('--keep-ids', 'Write ids. Enqueueing then skips each task whose id is still in use');
}

/** Writes JSON Lines that `enqueue --file` takes. It changes nothing in Redis. */
export async function exportTasks(context: Context, flags: ExportFlags): Promise<void> {
  const { terminal, signal } = context;
  const inspector = await context.inspector();
  const queues = await statsOf(context, flags.queue);
  // Oldest first, so that ordered tasks are enqueued again in their order.
  const fetch = await taskPages(context, queues, { ...flags, order: 'asc' });
  const file = flags.output === undefined || flags.output === '-' ? undefined : context.own(await create(flags.output));
  const counts = { exported: 0, unreadable: 0 };
  let cursor: string | null = null;
  do {
    const page = await fetch({ limit: PAGE, cursor });
    let text = '';
    const flush = async (): Promise<void> => {
      if (file) await file.writeFile(text);
      else terminal.raw(text);
      text = '';
      await terminal.drained();
    };
    for (const listed of page.items) {
      const isLarge = listed.unreadable?.code === 'PAYLOAD_TOO_LARGE';
      const task = isLarge ? await inspector.get(listed.queue, listed.id) : listed;
      if (task?.unreadable && task.payload === undefined) {
        const { code, message } = task.unreadable;
        const why = code === 'MISSING_KEY' ? `It is encrypted. ${KEY_ADVICE}` : message;
        if (counts.unreadable++ < ERRORS_SHOWN) context.fail(code, `The task '${task.id}' was left out. ${why}`);
      } else if (task) {
        text += `${cleanJson(stringifyJson(toRow(task, queues, flags.keepIds)))}\n`;
        counts.exported++;
        if (isLarge) await flush();
      }
    }
    await flush();
    terminal.progress('Exporting', counts.exported);
    signal.throwIfAborted();
    cursor = page.cursor;
  } while (cursor !== null);

  // People delete what they have exported.
  await file?.sync();
  const left = counts.unreadable > 0 ? `, and left out ${counts.unreadable} that could not be read` : '';
  const summary = `Exported ${plural(counts.exported, 'task')}${left}.`;
  if (file) terminal.result(counts, summary);
  else terminal.note(summary);
}

function create(path: string): ReturnType<typeof open> {
  return open(path, 'wx', 0o600).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EEXIST'
      ? usage(`${path} exists, and may be the only copy of its tasks. Give a new name.`)
      : error;
  });
}

function toRow(task: TaskInfo, queues: readonly QueueStats[], keepId: boolean | undefined): object {
  const { type, payload, key, group, concurrency, rateLimit, cost, backoff, retention, metadata } = task;
  const queue = wholeQueue(task.queue);
  const unless = <T>(usual: T, value: T): T | undefined => (value === usual ? undefined : value);
  // Redis knows only the partitions that have had a task.
  const parts = queues.find((stats) => wholeQueue(stats.queue) === queue)?.partitions ?? [];
  const numbers = [task.queue, ...parts].map((name) => Number(name.slice(queue.length + 1)));
  return given({
    ...{ type, queue, id: keepId ? task.id : undefined, payload },
    ...{ key, group, concurrency, rateLimit, cost, retention, backoff: backoff && given(backoff) },
    partitions: task.queue === queue ? undefined : Math.max(1, ...numbers) + 1,
    priority: unless('normal', task.priority),
    maxRetries: unless(DEFAULT_MAX_RETRIES, task.maxRetries),
    timeout: unless(DEFAULT_TIMEOUT, task.timeout),
    ordered: unless(false, task.ordered),
    exclusive: unless(false, task.exclusive),
    metadata: Object.keys(metadata).length > 0 ? metadata : undefined,
    origin: given({ id: task.id, state: task.state, error: formatError(task.error) || undefined }),
  });
}
