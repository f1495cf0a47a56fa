import { address } from '../data/api.js';
import { here, type Query, workflowHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Workflow } from '../data/types.js';
import { keyOf } from '../tasks/columns.js';
import { Segments } from '../ui/controls.js';
import { capital, formatCount, formatDuration } from '../ui/format.js';
import { Card, Empty, Loaded, Page } from '../ui/layout.js';
import { Meter, Nothing, StateBadge, Time } from '../ui/marks.js';
import { type Column, Pager, Table } from '../ui/table.js';
import { ErrorLine } from '../ui/values.js';

export function StepCounts({ workflow }: { workflow: Workflow }) {
  const { total, completed, running, dead, cancelled } = workflow.counts;
  const label = `${completed} completed, ${running} running, ${dead} dead, ${cancelled} cancelled`;
  return (
    <span class="gauge">
      <Meter shares={{ completed, running, dead, cancelled }} total={total} label={label} />
      {formatCount(completed)} of {formatCount(total)}
    </span>
  );
}

const COLUMNS: Column<Workflow>[] = [
  {
    title: 'Workflow',
    kind: 'lead',
    cell: (workflow) => (
      <a href={workflowHref(workflow)}>
        <span class="line">{workflow.name ?? 'Unnamed'}</span>
        <code class="line">{workflow.id}</code>
      </a>
    ),
  },
  { title: 'State', cell: ({ state }) => <StateBadge state={state} /> },
  { title: 'Steps', cell: (workflow) => <StepCounts workflow={workflow} /> },
  { title: 'Failure', kind: 'fill', cell: ({ failure }) => failure?.error && <ErrorLine error={failure.error} /> },
  { title: 'Queue', cell: ({ queue }) => queue },
  { title: 'Started', kind: 'number', cell: ({ createdAt }) => <Time at={createdAt} /> },
  {
    title: 'Took',
    kind: 'number',
    cell: ({ createdAt, finishedAt }) =>
      finishedAt ? formatDuration(Date.parse(finishedAt) - Date.parse(createdAt)) : <Nothing />,
  },
];

export function Workflows({ query: { state, queue, cursor } }: { query: Query }) {
  const path = address('/workflows', { state, queue, cursor, limit: 25 });
  const resource = useResource<{ workflows: Workflow[]; cursor: string | null }>(path);
  const choices = [undefined, 'running', 'completed', 'failed', 'cancelled'].map((it) => ({
    label: capital(it ?? 'all'),
    href: here({ state: it }),
    current: it === state,
  }));
  return (
    <Page title="Workflows" about="The newest first" actions={<Segments label="State" choices={choices} />}>
      <Card>
        <Loaded of={resource}>
          {(page) => (
            <>
              {page.workflows.length > 0 ? (
                <Table label="Workflows" rows={page.workflows} columns={COLUMNS} keyOf={keyOf} />
              ) : (
                <Empty icon="workflow" title={`No ${state ?? ''} workflows`}>
                  Start one with <code>client.submit()</code>.
                </Empty>
              )}
              <Pager next={page.cursor} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
