import type { WorkflowGraph, WorkflowInfo, WorkflowState, WorkflowStep } from '@millrace/client';
import { WORKFLOW_STATES } from '@millrace/core/internal';
import type { Command } from 'commander';
import { confirm, YES } from '../invocation/confirm.js';
import type { Context } from '../invocation/context.js';
import { Failure, notFound } from '../invocation/exit.js';
import { examples, given, integer, oneOf } from '../invocation/flags.js';
import { type PageFlags, printPages, withPages } from '../invocation/pages.js';
import { chooseQueues, QUEUE } from '../queues/names.js';
import { formatCount, formatError, formatRelative, formatState, formatTime, plural } from '../terminal/format.js';
import { type Column, fields, section, table } from '../terminal/table.js';
import type { Line } from '../terminal/text.js';

interface Flags extends PageFlags {
  queue?: string;
  state?: WorkflowState;
  reason?: string;
  yes?: boolean;
}

const COLUMNS: Column<WorkflowInfo>[] = [
  { title: 'id', cell: ({ id }) => id },
  { title: 'queue', cell: ({ queue }) => queue },
  { title: 'state', cell: ({ state }) => formatState(state) },
  { title: 'steps', cell: ({ counts }) => `${formatCount(counts.completed)}/${formatCount(counts.total)}` },
  { title: 'created', cell: ({ createdAt }) => formatRelative(createdAt) },
  { title: 'name', cell: ({ name }) => name, elastic: true },
  { title: 'error', cell: ({ failure, cancelReason }) => cancelReason ?? formatError(failure?.error), elastic: true },
];

export function define(command: Command, context: Context): void {
  const { terminal } = context;
  const workflows = async () => (await context.inspector()).workflows;
  const about = (name: string, summary: string): Command =>
    examples(command.command(`${name} <id>`).description(summary), [`workflows ${name} import-42`]).option(...QUEUE);
  const find = async (id: string, { queue, limit }: Flags): Promise<WorkflowGraph> => {
    const workflow = await (await workflows()).get(queue === undefined ? id : { queue, id }, given({ limit }));
    if (workflow) return workflow;
    throw notFound(`There is no workflow '${id}'. See 'millrace workflows list'.`);
  };
  examples(command, ['workflows list --state failed', 'workflows show import-42']);

  examples(withPages(command.command('list').option(...QUEUE)), ['workflows list --state failed'])
    .description('List workflows, the newest first')
    .option('-s, --state <state>', WORKFLOW_STATES.join(', '), oneOf(WORKFLOW_STATES))
    .action(async (flags: Flags) => {
      const { queue, state } = flags;
      await chooseQueues(context, queue);
      await printPages(context, flags, {
        name: 'workflows',
        empty: 'No workflow matches.',
        columns: COLUMNS,
        async fetch(page) {
          const { workflows: items, cursor } = await (await workflows()).list({ queue, state, ...page });
          return { items, cursor };
        },
      });
    });

  about('show', 'Show a workflow and its steps')
    .option('-n, --limit <count>', 'The most steps to show. Default: 200', integer(1, 2000))
    .action(async (id: string, flags: Flags) => {
      const workflow = await find(id, flags);
      terminal.result(workflow, () => describe(workflow, terminal.width));
    });

  about('cancel', 'Cancel every step that has not ended')
    .option('--reason <text>', 'Kept with the workflow')
    .action(async (id: string, flags: Flags) => {
      const { queue } = await find(id, flags);
      const cancelled = await (await workflows()).cancel({ queue, id }, flags.reason);
      if (!cancelled) throw new Failure('WRONG_STATE', `The workflow '${id}' has already finished.`);
      terminal.result({ id, cancelled }, `Cancelled the workflow '${id}'.`);
    });

  about('delete', 'Cancel a workflow if it is running, and remove it')
    .option(...YES)
    .action(async (id: string, flags: Flags) => {
      const { queue, state, counts } = await find(id, flags);
      const unfinished = plural(counts.waiting + counts.running, 'unfinished step');
      if (state === 'running' && !flags.yes)
        await confirm(context, `Delete the workflow '${id}' and its ${unfinished}`);
      await (await workflows()).delete({ queue, id });
      terminal.result({ id, deleted: true }, `Deleted the workflow '${id}'.`);
    });
}

function describe(workflow: WorkflowGraph, width: number): Line[] {
  const { total, ...counts } = workflow.counts;
  const after = new Map<number, number[]>();
  for (const { from, to } of workflow.edges) if (!after.get(to)?.push(from)) after.set(to, [from]);
  const columns: Column<WorkflowStep>[] = [
    { title: '#', cell: ({ step }) => step },
    { title: 'task', cell: ({ id }) => id },
    { title: 'type', cell: ({ type }) => type },
    { title: 'name', cell: ({ name }) => name, optional: true },
    { title: 'state', cell: ({ state }) => formatState(state) },
    { title: 'after', cell: ({ step }) => after.get(step)?.join(','), elastic: true },
    { title: 'error', cell: (step) => step.cancelReason ?? formatError(step.error), elastic: true, optional: true },
  ];
  const tally = Object.entries(counts).flatMap(([state, count]) => (count ? [`${formatCount(count)} ${state}`] : []));
  return [
    ...fields({
      id: workflow.id,
      name: workflow.name,
      queue: workflow.queue,
      state: formatState(workflow.state),
      reason: workflow.cancelReason,
      steps: `${formatCount(total)}: ${tally.join(', ')}`,
      'on failure': workflow.onFailure,
      parent: workflow.parent?.id,
      created: formatTime(workflow.createdAt),
      finished: formatTime(workflow.finishedAt),
      expires: formatTime(workflow.expiresAt),
    }),
    ...section(workflow.truncated ? 'The first and last steps' : 'Steps', table(workflow.steps, columns, width - 2)),
  ];
}
