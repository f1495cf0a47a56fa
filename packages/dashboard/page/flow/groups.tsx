import type { GroupInfo, GroupPage } from '@millrace/client';
import { address, send, useCanChange } from '../data/api.js';
import { snapshot } from '../data/live.js';
import { type Query, queueHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import { useStore } from '../data/store.js';
import type { Wire } from '../data/types.js';
import { Warnings } from '../queues/overview.js';
import { Button } from '../ui/controls.js';
import { formatCount } from '../ui/format.js';
import { Card, Empty, Loaded, Page } from '../ui/layout.js';
import { Time } from '../ui/marks.js';
import { type Column, Table } from '../ui/table.js';
import { act } from '../ui/toasts.js';
import { ErrorLine } from '../ui/values.js';
import { ByQueue, QueuePager } from './by-queue.js';

export function Groups({ query }: { query: Query }) {
  const empty = (
    <Empty icon="group" title="No group is collecting">
      Tasks that are enqueued with a group wait here until a server makes a batch of them.
    </Empty>
  );
  return (
    <Page title="Groups" about="Tasks that collect to become one batch">
      <Warnings warnings={useStore(snapshot)?.warnings.filter(({ kind }) => kind === 'no-aggregator') ?? []} />
      <ByQueue query={query} count={(stats) => stats.aggregating} empty={empty}>
        {({ queue }) => <QueueGroups key={queue} queue={queue} query={query} />}
      </ByQueue>
    </Page>
  );
}

function flush({ queue, type, group }: Wire<GroupInfo>): Promise<void> {
  const path = address('/queues/:queue/groups/:type/:group/flush', { queue, type, group });
  return act(send('POST', path), `The next batch of ${group} is due now`);
}

function QueueGroups({ queue, query }: { queue: string; query: Query }) {
  const page = { limit: query.queue ? 50 : 10, cursor: query.cursor };
  const resource = useResource<Wire<GroupPage>>(address('/queues/:queue/groups', { queue, ...page }));
  const columns: (Column<Wire<GroupInfo>> | false)[] = [
    {
      title: 'Group',
      kind: 'lead',
      cell: ({ type, group }) => <a href={queueHref(queue, { state: 'aggregating', type, group })}>{group}</a>,
    },
    {
      title: 'Type',
      kind: 'fill',
      cell: ({ type, error }) => (
        <>
          <span class="line">{type}</span>
          {error && <ErrorLine error={error} />}
        </>
      ),
    },
    { title: 'Tasks', kind: 'number', cell: ({ size }) => formatCount(size) },
    { title: 'Oldest', kind: 'number', cell: ({ oldestAt }) => <Time at={oldestAt} /> },
    { title: 'Newest', kind: 'number', cell: ({ newestAt }) => <Time at={newestAt} /> },
    { title: 'Due', kind: 'number', cell: ({ dueAt }) => <Time at={dueAt} /> },
    useCanChange() && {
      title: 'Actions',
      kind: 'actions',
      cell: (group) => <Button label="Flush" onClick={() => flush(group)} />,
    },
  ];
  return (
    <Card title={queue}>
      <Loaded of={resource}>
        {({ groups, cursor }) => (
          <>
            <Table
              label={`Groups of ${queue}`}
              rows={groups}
              columns={columns}
              keyOf={(it) => `${it.queue} ${it.type} ${it.group}`}
            />
            <QueuePager section="groups" queue={queue} query={query} next={cursor} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
