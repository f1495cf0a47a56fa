import { address, useCanChange } from '../data/api.js';
import { href, type Query } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Schedule } from '../data/types.js';
import { Button } from '../ui/controls.js';
import { formatExactDuration } from '../ui/format.js';
import { Card, Empty, Loaded, Page } from '../ui/layout.js';
import { Badge, Time } from '../ui/marks.js';
import { type Column, Pager, Table } from '../ui/table.js';
import { ErrorLine } from '../ui/values.js';
import { addSchedule, ScheduleActions } from './actions.js';

export function ScheduleStatus({ schedule: { error, paused, nextRuns } }: { schedule: Schedule }) {
  if (error) return <Badge tone="dead">Broken</Badge>;
  if (paused) return <Badge tone="retry">Paused</Badge>;
  return nextRuns.length > 0 ? <Badge tone="completed">On</Badge> : <Badge>Ended</Badge>;
}

export function ruleOf({ cron, every = 0 }: Schedule): string {
  return cron ?? `every ${formatExactDuration(every)}`;
}

export function Schedules({ query }: { query: Query }) {
  const canChange = useCanChange();
  const path = address('/schedules', { limit: 50, cursor: query.cursor });
  const resource = useResource<{ schedules: Schedule[]; cursor: string | null }>(path);
  const columns: (Column<Schedule> | false)[] = [
    {
      title: 'Schedule',
      kind: 'lead',
      cell: ({ id, type, queue }) => (
        <a href={href(['schedules', id])}>
          <span class="line">{id}</span>
          <code class="line">
            {type} in {queue}
          </code>
        </a>
      ),
    },
    {
      title: 'When',
      kind: 'fill',
      cell: (schedule) => (
        <>
          {schedule.error ? <ErrorLine error={schedule.error} /> : schedule.description}
          <code class="line muted">{ruleOf(schedule)}</code>
        </>
      ),
    },
    { title: 'Status', cell: (schedule) => <ScheduleStatus schedule={schedule} /> },
    { title: 'Last run', kind: 'number', cell: ({ recentRuns }) => <Time at={recentRuns[0]?.at} /> },
    { title: 'Next run', kind: 'number', cell: ({ nextRuns }) => <Time at={nextRuns[0]} /> },
    canChange && { title: 'Actions', kind: 'actions', cell: (it) => <ScheduleActions schedule={it} bare /> },
  ];
  return (
    <Page
      title="Schedules"
      about="Tasks that are enqueued again and again"
      actions={canChange && <Button label="New schedule" icon="plus" onClick={addSchedule} />}
    >
      <Card>
        <Loaded of={resource}>
          {({ schedules, cursor }) => (
            <>
              {schedules.length > 0 ? (
                <Table label="Schedules" rows={schedules} columns={columns} keyOf={({ id }) => id} />
              ) : (
                <Empty icon="clock" title="No schedules">
                  Add one with <code>client.schedules.upsert()</code>.
                </Empty>
              )}
              <Pager next={cursor} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
