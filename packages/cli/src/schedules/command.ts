import type { ScheduleInfo, ScheduleOptions, ScheduleRun } from '@millrace/client';
import { Client } from '@millrace/client';
import type { Command } from 'commander';
import { loadDefinitions, TASKS } from '../enqueue/definitions.js';
import { type TaskFlags, taskOptionsOf, withTaskOptions } from '../enqueue/options.js';
import { parseJsonArgument } from '../input/json-value.js';
import type { Context } from '../invocation/context.js';
import { notFound } from '../invocation/exit.js';
import { duration, examples, given, integer, oneOf } from '../invocation/flags.js';
import { type PageFlags, printPages, withPages } from '../invocation/pages.js';
import { instant } from '../invocation/values.js';
import { describePayload, portable } from '../tasks/view.js';
import { formatError, formatInstant, formatRelative, formatState, formatTime } from '../terminal/format.js';
import { type Column, fields, section, table } from '../terminal/table.js';
import { type Line, type Span, styled } from '../terminal/text.js';

type SetFlags = Omit<ScheduleOptions, 'task'> & TaskFlags & { tasks?: string };

const COLUMNS: Column<ScheduleInfo>[] = [
  { title: 'id', cell: ({ id }) => id },
  { title: 'type', cell: ({ type }) => type },
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'last', cell: ({ recentRuns }) => formatRelative(recentRuns[0]?.at) },
  { title: 'next', cell: (schedule) => obstacleOf(schedule) ?? formatRelative(schedule.nextRuns[0]) },
  { title: 'when', cell: ({ description }) => description, elastic: true },
];

const RUN_COLUMNS: Column<ScheduleRun>[] = [
  { title: 'tick', cell: ({ scheduledFor }) => formatInstant(scheduledFor) },
  { title: 'outcome', cell: ({ outcome, manual }) => (manual ? `${outcome} by hand` : outcome) },
  { title: 'task', cell: ({ task }) => task?.id },
];

export function define(command: Command, context: Context): void {
  const { terminal } = context;
  const schedules = async () => (await context.inspector()).schedules;
  const missing = (id: string): Error => notFound(`There is no schedule '${id}'. See 'millrace schedules list'.`);
  const about = (name: string, summary: string): Command =>
    examples(command.command(`${name} <id>`).description(summary), [`schedules ${name} nightly`]);
  examples(command, ['schedules list', 'schedules run nightly', "schedules set nightly cleanup --cron '0 3 * * *'"]);

  examples(withPages(command.command('list')), ['schedules list'])
    .description('List the schedules, in words and with their next runs')
    .action((flags: PageFlags) =>
      printPages(context, flags, {
        name: 'schedules',
        empty: 'There are no schedules.',
        columns: COLUMNS,
        toJson: portable,
        async fetch(page) {
          const { schedules: items, cursor } = await (await schedules()).list(page);
          return { items, cursor };
        },
      }),
    );

  about('show', 'Show a schedule, with its next and its last runs').action(async (id: string) => {
    const schedule = await (await schedules()).get(id);
    if (!schedule) throw missing(id);
    terminal.result(portable(schedule), () => describe(schedule));
  });

  const set = command
    .command('set <id> <type> [payload]')
    .description('Create a schedule, or replace all of its settings')
    .option('--cron <expression>', "Five to seven fields, or such as '@daily'")
    .option('--every <duration>', 'The time between ticks', duration)
    .option('--timezone <zone>', 'The IANA zone of --cron. Default: UTC')
    .option('--start-at <time>', 'No tick is earlier', instant)
    .option('--end-at <time>', 'No tick is later', instant)
    .option('--missed <policy>', 'skip, once or catch-up. Default: once', oneOf(['skip', 'once', 'catch-up']))
    .option('--max-catch-up <count>', 'How many missed ticks to catch up', integer(1))
    .option('--missed-after <duration>', 'How late a tick may be. Default: 5s', duration)
    .option('--overlap <policy>', 'allow, or skip while the last task has not ended', oneOf(['allow', 'skip']))
    .option(...TASKS);
  examples(withTaskOptions(set), [
    "schedules set nightly cleanup --cron '0 3 * * *' --timezone Europe/Berlin",
    `schedules set poll feed:poll '{"feed":7}' --every 5m --overlap skip`,
  ]).action(async (id: string, type: string, json: string | undefined, flags: SetFlags) => {
    const { cron, every, timezone, startAt, endAt, missed, maxCatchUp, missedAfter, overlap } = flags;
    const payload = json === undefined ? {} : parseJsonArgument('The payload', json);
    const task = (await loadDefinitions(flags.tasks))(type).with(payload, taskOptionsOf(flags));
    const options = given({ task, cron, every, timezone, startAt, endAt, missed, maxCatchUp, missedAfter, overlap });
    const outcome = await context.own(new Client(await context.connection())).schedules.upsert(id, options);
    terminal.result({ id, outcome }, `The schedule '${id}' ${outcome === 'unchanged' ? 'is' : 'was'} ${outcome}.`);
  });

  about('run', "Enqueue a schedule's task now").action(async (id: string) => {
    const task = await (await schedules()).run(id);
    terminal.result(task, `${task.duplicate ? 'Already there:' : 'Enqueued'} ${task.id} in ${task.queue}`);
  });

  for (const [action, summary, state] of [
    ['pause', 'Stop its ticks', 'paused'],
    ['resume', 'Go on from the next tick', 'running'],
  ] as const) {
    about(action, summary).action(async (id: string) => {
      const changed = await (await schedules())[action](id);
      const text = `The schedule '${id}' ${changed ? 'is now' : 'was already'} ${state}.`;
      terminal.result({ id, paused: action === 'pause', changed }, text);
    });
  }

  about('remove', 'Remove a schedule, and leave the tasks that it has made')
    .alias('delete')
    .action(async (id: string) => {
      if (!(await (await schedules()).remove(id))) throw missing(id);
      terminal.result({ id, removed: true }, `Removed the schedule '${id}'.`);
    });
}

function obstacleOf({ paused, error, nextRuns }: ScheduleInfo): Span | undefined {
  if (error) return styled('red', 'broken');
  if (paused) return formatState('paused');
  return nextRuns.length === 0 ? 'ended' : undefined;
}

function describe(schedule: ScheduleInfo): Line[] {
  const { id, description, cron, type, queue, missed, overlap } = schedule;
  return [
    ...fields({
      ...{ id, when: description, cron, status: obstacleOf(schedule), error: formatError(schedule.error) },
      ...{ type, queue, starts: formatTime(schedule.startAt), ends: formatTime(schedule.endAt), missed, overlap },
      updated: formatTime(schedule.updatedAt),
    }),
    ...describePayload(schedule),
    ...section('Next runs', schedule.nextRuns.map(formatTime) as string[]),
    ...section('Last runs', table(schedule.recentRuns, RUN_COLUMNS, Infinity)),
  ];
}
