import type { TaskEvent } from '@millrace/client';
import { useEffect, useState } from 'preact/hooks';
import { address, listenTo } from '../data/api.js';
import { useQueues } from '../data/live.js';
import { go, here, type Query } from '../data/place.js';
import type { Failure, Wire } from '../data/types.js';
import { TaskName } from '../tasks/columns.js';
import { SearchBox } from '../tasks/filters.js';
import { Button } from '../ui/controls.js';
import { formatClock, plural } from '../ui/format.js';
import { Card, Empty, Notice, Page } from '../ui/layout.js';
import { StateBadge } from '../ui/marks.js';
import { type Column, Table } from '../ui/table.js';

const KEPT = 100;
const REDRAW_EVERY = 250;

type Heard = Wire<TaskEvent> & { number: number };

const COLUMNS: Column<Heard>[] = [
  { title: 'Task', kind: 'lead', cell: (event) => <TaskName task={event} /> },
  { title: 'Event', cell: ({ event }) => <StateBadge state={event} /> },
  { title: 'Queue', cell: ({ queue }) => queue },
  { title: 'Time', kind: 'number', cell: ({ at }) => formatClock(at) },
];

/** Keeps what it has heard after `path` has become undefined. */
function useEvents(path: string | undefined) {
  const [heard, setHeard] = useState<Heard[]>([]);
  const [isReady, setReady] = useState(false);
  const [problem, setProblem] = useState<string>();
  useEffect(() => {
    setReady(false);
    setProblem(undefined);
    if (!path) return;
    let [latest, number] = [[] as Heard[], 0];
    const source = listenTo(path);
    source.onerror = () => setProblem((known) => known ?? 'The stream has broken off. Events are being missed.');
    source.addEventListener('failure', ({ data }) => setProblem((JSON.parse(data) as Failure).message));
    source.addEventListener('ready', () => {
      setReady(true);
      setProblem(undefined);
    });
    source.addEventListener('dropped', ({ data }) => {
      number += JSON.parse(data).count;
    });
    source.addEventListener('task', ({ data }) => {
      latest = [{ ...JSON.parse(data), number: ++number }, ...latest.slice(0, KEPT - 1)];
    });
    const timer = setInterval(() => setHeard(latest), REDRAW_EVERY);
    return () => {
      clearInterval(timer);
      source.close();
    };
  }, [path]);
  return { heard, isReady, problem };
}

export function Events({ query: { queue, type } }: { query: Query }) {
  const [isOn, setOn] = useState(false);
  useEffect(() => {
    // A forgotten tab must not go on slowing the workers.
    const stop = (): void => setOn(false);
    document.addEventListener('visibilitychange', stop);
    return () => document.removeEventListener('visibilitychange', stop);
  }, []);
  const { heard, isReady, problem } = useEvents(isOn ? address('/events', { queue, type }) : undefined);
  const toggle = (
    <Button
      label={isOn ? 'Stop' : 'Listen'}
      icon={isOn ? 'pause' : 'play'}
      kind={isOn ? undefined : 'primary'}
      onClick={() => setOn(!isOn)}
    />
  );
  return (
    <Page title="Events" about="Every change of every task, as it happens" actions={toggle}>
      {problem && <Notice kind="failure">{problem}</Notice>}
      <Card>
        <div class="toolbar">
          <SearchBox
            label="A type, or such as email:*"
            value={type ?? ''}
            onSearch={(text) => go(here({ type: text }), { replace: true })}
          />
          <select
            aria-label="Queue"
            value={queue ?? ''}
            onChange={(event) => go(here({ queue: event.currentTarget.value }))}
          >
            <option value="">All queues</option>
            {useQueues()?.map((stats) => (
              <option key={stats.queue}>{stats.queue}</option>
            ))}
          </select>
          {heard[0] && <span class="row end muted">{plural(heard[0].number, 'event')}</span>}
        </div>
        {heard.length > 0 ? (
          <Table label="Events" rows={heard} columns={COLUMNS} keyOf={({ number }) => String(number)} />
        ) : (
          <Empty icon="pulse" title={isReady ? 'Listening' : isOn ? 'Connecting' : 'Not listening'}>
            Workers are slower while anyone listens to events, so this stops when you leave the page.
          </Empty>
        )}
      </Card>
    </Page>
  );
}
