import { address, useCanChange } from '../data/api.js';
import { queueHref, taskHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Schedule } from '../data/types.js';
import { capital, formatDate } from '../ui/format.js';
import { Card, Facts, Loaded, Notice, Page } from '../ui/layout.js';
import { Badge, Time } from '../ui/marks.js';
import { type Column, Table } from '../ui/table.js';
import { Payload } from '../ui/values.js';
import { ScheduleActions } from './actions.js';
import { ruleOf, ScheduleStatus } from './schedules.js';

const RUN_COLUMNS: Column<Schedule['recentRuns'][number]>[] = [
  {
    title: 'Tick',
    kind: 'lead',
    cell: ({ scheduledFor: at, task }) => (task ? <a href={taskHref(task)}>{formatDate(at)}</a> : formatDate(at)),
  },
  {
    title: 'Outcome',
    kind: 'fill',
    cell: ({ outcome, manual }) => (
      <Badge tone={outcome === 'enqueued' ? 'completed' : 'retry'}>
        {capital(outcome)}
        {manual && ' by hand'}
      </Badge>
    ),
  },
  { title: 'When', kind: 'number', cell: ({ at }) => <Time at={at} /> },
];

export function SchedulePage({ id }: { id: string }) {
  const resource = useResource<Schedule>(address('/schedules/:id', { id }));
  const [schedule, canChange] = [resource.data, useCanChange()];
  return (
    <Page
      title={id}
      trail={[['Schedules', '#/schedules']]}
      about={schedule?.description}
      badges={schedule && <ScheduleStatus schedule={schedule} />}
      actions={schedule && canChange && <ScheduleActions schedule={schedule} />}
    >
      <Loaded of={resource}>{(loaded) => <Details schedule={loaded} />}</Loaded>
    </Page>
  );
}

function Details({ schedule }: { schedule: Schedule }) {
  const { nextRuns, recentRuns, error, queue, startAt, endAt } = schedule;
  const facts = {
    Rule: <code>{ruleOf(schedule)}</code>,
    'Time zone': schedule.timezone,
    Type: schedule.type,
    Queue: <a href={queueHref(queue)}>{queue}</a>,
    'Missed ticks': schedule.missed,
    Overlap: schedule.overlap,
    Starts: startAt && formatDate(startAt),
    Ends: endAt && formatDate(endAt),
    Changed: <Time at={schedule.updatedAt} />,
  };
  return (
    <div class="split">
      <div>
        {error && <Notice kind="failure">{error.message}</Notice>}
        <Card title="Next runs" actions={<small>In your time zone</small>}>
          {nextRuns.length === 0 ? (
            <p class="padded muted">None</p>
          ) : (
            <Facts facts={Object.fromEntries(nextRuns.map((at) => [formatDate(at), <Time at={at} />]))} />
          )}
        </Card>
        <Card title="Recent runs">
          {recentRuns.length === 0 ? (
            <p class="padded muted">None yet</p>
          ) : (
            <Table
              label="Recent runs"
              rows={recentRuns}
              columns={RUN_COLUMNS}
              keyOf={(it) => it.at + it.scheduledFor}
            />
          )}
        </Card>
        <Card title="Payload">
          <Payload of={schedule} />
        </Card>
      </div>
      <Card title="Details">
        <Facts facts={facts} />
      </Card>
    </div>
  );
}
