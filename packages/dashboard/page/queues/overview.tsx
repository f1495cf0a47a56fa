import { Sparkline } from '../charts/chart.js';
import { ratesOf } from '../charts/series.js';
import { RangePicker, Trends } from '../charts/trends.js';
import { useCanChange } from '../data/api.js';
import { snapshot, sumOf } from '../data/live.js';
import { go, here, place, queueHref } from '../data/place.js';
import { useStore } from '../data/store.js';
import type { Snapshot, Stats, TaskState } from '../data/types.js';
import { SearchBox } from '../tasks/filters.js';
import { capital, formatCount, formatDuration, formatShort, plural } from '../ui/format.js';
import { Card, Empty, Loading, Notice, Page } from '../ui/layout.js';
import { Badge, Count, Nothing } from '../ui/marks.js';
import { type Column, Pager, Table } from '../ui/table.js';
import { PauseButton } from './actions.js';
import { statusOf } from './status.js';

const PAGE_SIZE = 50;
const MAX_WARNINGS = 3;
const COUNTED = ['pending', 'active', 'scheduled', 'retry', 'dead'] as const;

export function Overview() {
  const live = useStore(snapshot);
  const about = live && `${plural(live.queues.length, 'queue')} and ${plural(live.servers.count, 'server')}`;
  return (
    <Page title="Overview" about={about} actions={<RangePicker />}>
      {!live ? (
        <Loading />
      ) : live.queues.length === 0 ? (
        <Card>
          <Empty icon="inbox" title="No queues yet">
            A queue appears here with its first task. If you expected some, check that the dashboard has the same Redis
            and prefix as your application.
          </Empty>
        </Card>
      ) : (
        <>
          <Warnings warnings={live.warnings} />
          <Totals live={live} />
          <Trends />
          <QueueTable live={live} />
        </>
      )}
    </Page>
  );
}

export function Warnings({ warnings }: { warnings: Snapshot['warnings'] }) {
  if (warnings.length === 0) return null;
  return (
    <Notice kind="warning">
      {warnings.slice(0, MAX_WARNINGS).map(({ message }) => (
        <p key={message}>{message}</p>
      ))}
      {warnings.length > MAX_WARNINGS && <p>And {warnings.length - MAX_WARNINGS} more.</p>}
    </Notice>
  );
}

function Totals({ live: { queues, servers } }: { live: Snapshot }) {
  const fullest = (state: TaskState): Stats => queues.reduce((a, b) => (b[state] > a[state] ? b : a));
  const links: Partial<Record<TaskState, string>> = {
    active: '#/servers',
    retry: '#/dead?state=retry',
    dead: '#/dead',
  };
  return (
    <div class="card totals">
      {COUNTED.map((state) => (
        <a key={state} href={links[state] ?? queueHref(fullest(state).queue, { state })}>
          <span>
            <i class="dot" data-tone={state} />
            {capital(state)}
          </span>
          <p class="figure">
            {formatCount(sumOf(queues, (stats) => stats[state]))}{' '}
            {state === 'active' && <small>of {plural(servers.concurrency, 'slot')}</small>}
          </p>
        </a>
      ))}
    </div>
  );
}

function QueueTable({ live }: { live: Snapshot }) {
  const canChange = useCanChange();
  const { search = '', cursor } = useStore(place).query;
  const matching = live.queues.filter(({ queue }) => queue.toLowerCase().includes(search.toLowerCase()));
  const start = Number(cursor) || 0;
  const columns: (Column<Stats> | false)[] = [
    { title: 'Queue', kind: 'lead', cell: ({ queue }) => <a href={queueHref(queue)}>{queue}</a> },
    { title: 'Status', cell: (stats) => <Badge tone={statusOf(stats).tone}>{statusOf(stats).label}</Badge> },
    ...COUNTED.map(
      (state): Column<Stats> => ({
        title: capital(state),
        kind: 'number',
        cell: (stats) => (
          <Count
            count={stats[state]}
            href={queueHref(stats.queue, { state })}
            tone={state === 'dead' ? state : undefined}
          />
        ),
      }),
    ),
    {
      title: 'Waiting time',
      kind: 'number',
      cell: ({ oldestPendingAge: age }) => (age ? formatDuration(age) : <Nothing />),
    },
    {
      title: 'Tasks/s',
      kind: 'number',
      cell: ({ queue }) => <Pace rates={ratesOf(live.samples.slice(-30), queue, 'processed')} />,
    },
    canChange && { title: 'Actions', kind: 'actions', cell: (stats) => <PauseButton stats={stats} bare /> },
  ];
  const find = (text: string): void => go(here({ search: text }), { replace: true });
  return (
    <Card
      title="Queues"
      actions={(live.queues.length > 8 || search) && <SearchBox label="Find a queue" value={search} onSearch={find} />}
    >
      <Table
        label="Queues"
        rows={matching.slice(start, start + PAGE_SIZE)}
        columns={columns}
        keyOf={(it) => it.queue}
      />
      <Pager next={start + PAGE_SIZE < matching.length ? String(start + PAGE_SIZE) : null} />
    </Card>
  );
}

function Pace({ rates }: { rates: number[] }) {
  if (!rates.some(Boolean)) return <Nothing />;
  return (
    <span class="pace">
      <Sparkline values={rates} />
      <span>{formatShort(Math.round((rates.at(-1) ?? 0) * 10) / 10)}</span>
    </span>
  );
}
