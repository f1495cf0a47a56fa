import { STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { examples, given, integer, listOf, oneOf } from '../invocation/flags.js';
import { QUEUE } from '../queues/names.js';
import { formatState, plural } from '../terminal/format.js';
import { styled } from '../terminal/text.js';

const EVENTS = ['enqueued', ...STATES, 'progress', 'updated', 'deleted'];
const EVENT_WIDTH = Math.max(...EVENTS.map(({ length }) => length));

interface Flags {
  queue?: string;
  type?: string;
  event?: string[];
  limit?: number;
}

export function define(command: Command, context: Context): void {
  examples(command, ['events', 'events --event retry,dead --queue mail', 'events --json --limit 100'])
    .description('Follow tasks as they change. Servers work more slowly while anyone listens')
    .option(...QUEUE)
    .option('-t, --type <type>', "A type, or a pattern such as 'report:*'")
    .option('-e, --event <events>', `Any of: ${EVENTS.join(', ')}`, listOf(oneOf(EVENTS)))
    .option('-n, --limit <count>', 'End after this many', integer(1))
    .action(async ({ queue, type, event: wanted = EVENTS, limit = Infinity }: Flags) => {
      const { terminal, signal } = context;
      const events = await (await context.inspector()).events(given({ queue, type, signal }));
      terminal.note('Listening. Ctrl-C stops.');
      let [count, dropped] = [0, 0];
      for await (const happening of events) {
        if (events.dropped > dropped)
          terminal.note(`Too far behind: lost ${plural(events.dropped - dropped, 'event')}.`);
        dropped = events.dropped;
        const { at, event } = happening;
        if (!wanted.includes(event)) continue;
        const rest = `${' '.repeat(EVENT_WIDTH - event.length)}  ${happening.queue}  ${happening.type}  ${happening.id}`;
        if (terminal.json) terminal.jsonLine(happening);
        else terminal.lines([[styled('dim', `${at.toISOString()}  `), formatState(event), rest]]);
        if (++count === limit) break;
        await terminal.drained();
      }
    });
}
