import type { KeyInfo, KeyPage } from '@millrace/client';
import { address, send, useCanChange } from '../data/api.js';
import { useQueues } from '../data/live.js';
import { type Query, queueHref, taskHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Stats, Wire } from '../data/types.js';
import { describeLimits, editLimits } from '../queues/actions.js';
import { Button, Field } from '../ui/controls.js';
import { ask } from '../ui/dialog.js';
import { formatRates, plural } from '../ui/format.js';
import { Card, Empty, Loaded, Page } from '../ui/layout.js';
import { Badge, Count, Nothing, Time } from '../ui/marks.js';
import { type Column, Table } from '../ui/table.js';
import { act } from '../ui/toasts.js';
import { ByQueue, QueuePager } from './by-queue.js';

type Key = Wire<KeyInfo>;

export function Keys({ query }: { query: Query }) {
  const [queues = [], canChange] = [useQueues(), useCanChange()];
  const limited = queues.filter((it) => describeLimits(it).length > 0 && (query.queue ?? it.queue) === it.queue);
  const columns: (Column<Stats> | false)[] = [
    { title: 'Queue', kind: 'lead', cell: ({ queue }) => <a href={queueHref(queue)}>{queue}</a> },
    { title: 'Limits', kind: 'fill', cell: (stats) => describeLimits(stats).join(', ') },
    { title: 'Pending', kind: 'number', cell: ({ pending }) => <Count count={pending} /> },
    { title: 'Active', kind: 'number', cell: ({ active }) => <Count count={active} /> },
    canChange && {
      title: 'Actions',
      kind: 'actions',
      cell: (stats) => <Button label="Edit" onClick={() => editLimits(stats)} />,
    },
  ];
  const empty = (
    <Empty icon="key" title="No key is busy">
      A key shows up here while it has tasks, or is held back or paused.
    </Empty>
  );
  const actions = canChange && queues.length > 0 && (
    <Button label="Pause a key" icon="pause" onClick={() => pauseAny(queues, query.queue)} />
  );
  return (
    <Page title="Keys and limits" about="What holds tasks back" actions={actions}>
      {limited.length > 0 && (
        <Card title="Limits of whole queues">
          <Table label="Limits" rows={limited} columns={columns} keyOf={({ queue }) => queue} />
        </Card>
      )}
      <ByQueue query={query} count={(stats) => stats.keys} empty={empty}>
        {(stats) => <QueueKeys key={stats.queue} stats={stats} query={query} />}
      </ByQueue>
    </Page>
  );
}

function pauseAny(queues: Stats[], chosen: string | undefined): void {
  ask({
    title: 'Pause a key',
    text: 'Its tasks do not start until it is resumed. It need not have any yet.',
    fields: (
      <>
        <Field label="Queue" name="queue" choices={queues.map(({ queue }) => queue)} initial={chosen} />
        <Field label="Key" name="key" required />
      </>
    ),
    confirm: 'Pause',
    async submit(values) {
      await send('POST', address('/queues/:queue/keys/:key/pause', values));
      return `Paused ${values.key}`;
    },
  });
}

function Status({ of: { queue, paused, heldUntil, owner, active, concurrency } }: { of: Key }) {
  if (paused) return <Badge tone="retry">Paused</Badge>;
  if (heldUntil) {
    return (
      <Badge tone="scheduled">
        Free <Time at={heldUntil} />
      </Badge>
    );
  }
  if (owner && active === 0) return <a href={taskHref({ queue, id: owner })}>Waits for a task</a>;
  if (concurrency && active >= concurrency) return <Badge tone="pending">At its limit</Badge>;
  return active > 0 ? <Badge tone="completed">Running</Badge> : <Badge>Ready</Badge>;
}

function limitsOf({ ordered, concurrency, rateLimit }: Key): string {
  return [ordered ? 'in order' : concurrency && `${concurrency} at once`, formatRates(rateLimit)]
    .filter(Boolean)
    .join(', ');
}

function PauseKey({ queue, of: { key, paused } }: { queue: string; of: Key }) {
  const label = paused ? 'Resume' : 'Pause';
  const path = address(`/queues/:queue/keys/:key/${label.toLowerCase()}`, { queue, key });
  return (
    <Button
      label={`${label} ${key}`}
      icon={paused ? 'play' : 'pause'}
      kind="quiet"
      bare
      onClick={() => act(send('POST', path), `${label}d ${key}`)}
    />
  );
}

function QueueKeys({ stats: { queue, keys: total }, query }: { stats: Stats; query: Query }) {
  const page = { limit: query.queue ? 50 : 10, cursor: query.cursor };
  const resource = useResource<Wire<KeyPage>>(address('/queues/:queue/keys', { queue, ...page }));
  const tasksOf = (key: string, state: string): string => queueHref(queue, { state, key });
  const columns: (Column<Key> | false)[] = [
    { title: 'Key', kind: 'lead', cell: ({ key }) => <a href={tasksOf(key, 'pending')}>{key}</a> },
    { title: 'Status', cell: (key) => <Status of={key} /> },
    { title: 'Limits', kind: 'fill', cell: (key) => limitsOf(key) || <Nothing /> },
    {
      title: 'Pending',
      kind: 'number',
      cell: ({ key, pending }) => <Count count={pending} href={tasksOf(key, 'pending')} />,
    },
    {
      title: 'Active',
      kind: 'number',
      cell: ({ key, active }) => <Count count={active} href={tasksOf(key, 'active')} />,
    },
    useCanChange() && { title: 'Actions', kind: 'actions', cell: (key) => <PauseKey queue={queue} of={key} /> },
  ];
  const title = (
    <>
      {queue} <small>{plural(total, 'key')}</small>
    </>
  );
  return (
    <Card title={title}>
      <Loaded of={resource}>
        {({ keys, cursor }) => (
          <>
            <Table
              label={`Keys of ${queue}`}
              rows={keys.toSorted((a, b) => a.key.localeCompare(b.key))}
              columns={columns}
              keyOf={(it) => `${it.queue} ${it.key}`}
            />
            <QueuePager section="keys" queue={queue} query={query} next={cursor} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
