import type { RedisNodeInfo, RedisReport, RunningTask, ServerInfo } from '@millrace/client';
import { useState } from 'preact/hooks';
import { useResource } from '../data/resource.js';
import type { Wire } from '../data/types.js';
import { keyOf, TaskName } from '../tasks/columns.js';
import { Button } from '../ui/controls.js';
import { capital, formatBytes, plural } from '../ui/format.js';
import { Card, Empty, Facts, Loaded, Notice, Page } from '../ui/layout.js';
import { Badge, Chips, Meter, Time } from '../ui/marks.js';
import { type Column, Table } from '../ui/table.js';

const FIRST_SHOWN = 3;

const RUNNING: Column<Wire<RunningTask>>[] = [
  { title: 'Running longest', kind: 'lead', cell: (task) => <TaskName task={task} /> },
  { title: 'Queue', cell: ({ queue }) => queue },
  { title: 'Started', kind: 'number', cell: ({ startedAt }) => <Time at={startedAt} /> },
];

export function Servers() {
  const resource = useResource<{ servers: Wire<ServerInfo>[] }>('/servers');
  const redis = useResource<RedisReport>('/redis', { every: 10_000 });
  return (
    <Page title="Servers" about="The workers that are alive, and Redis">
      <div class="split">
        <div>
          <Loaded of={resource}>
            {({ servers }) =>
              servers.length > 0 ? (
                servers
                  .toSorted((a, b) => a.id.localeCompare(b.id))
                  .map((server) => <ServerCard key={server.id} server={server} />)
              ) : (
                <Card>
                  <Empty icon="server" title="No server is running">
                    Tasks wait until one starts, with <code>server.start()</code> or <code>millrace worker</code>.
                  </Empty>
                </Card>
              )
            }
          </Loaded>
        </div>
        <div>
          <Loaded of={redis}>
            {({ address, nodes }) => nodes.map((node) => <RedisCard address={address} node={node} />)}
          </Loaded>
        </div>
      </div>
    </Page>
  );
}

function ServerCard({ server }: { server: Wire<ServerInfo> }) {
  const { host, pid, status, active, concurrency, handles, aggregates, running } = server;
  const [showsAll, setShowsAll] = useState(false);
  const weights = Object.entries(server.queues).map(([queue, weight]) =>
    weight === 1 ? queue : `${queue} ×${weight}`,
  );
  const title = (
    <>
      {host} <small>pid {pid}</small>{' '}
      <Badge tone={status === 'running' ? 'completed' : 'retry'}>{capital(status)}</Badge>
    </>
  );
  const load = (
    <span class="gauge">
      <Meter shares={{ active }} total={concurrency} label={`${active} busy`} />
      {active} of {plural(concurrency, 'slot')}
    </span>
  );
  const facts = {
    Id: <code>{server.id}</code>,
    Started: <Time at={server.startedAt} />,
    [server.strict ? 'Queues, strictly' : 'Queues']: <Chips names={weights} />,
    Handles: handles.length > 0 && <Chips names={handles} />,
    Aggregates: aggregates.length > 0 && <Chips names={aggregates} />,
  };
  return (
    <Card title={title} actions={load}>
      <Facts facts={facts} />
      {running.length > 0 && (
        <Table
          label={`Tasks on ${server.id}`}
          rows={showsAll ? running : running.slice(0, FIRST_SHOWN)}
          columns={RUNNING}
          keyOf={keyOf}
        />
      )}
      {running.length > FIRST_SHOWN && (
        <footer class="pager">
          <Button
            label={showsAll ? 'Show fewer' : `Show ${running.length - FIRST_SHOWN} more`}
            kind="quiet"
            onClick={() => setShowsAll(!showsAll)}
          />
        </footer>
      )}
    </Card>
  );
}

function RedisCard({ address, node }: { address: string; node: RedisNodeInfo }) {
  const { evictionPolicy, usedMemory, maxMemory, appendOnly, snapshots } = node;
  const kept = [appendOnly && 'append-only file', snapshots && 'snapshots'].filter(Boolean).join(', ');
  const risks = [
    evictionPolicy && evictionPolicy !== 'noeviction' && 'This eviction policy can lose tasks. Use noeviction.',
    node.persistenceFailing && 'Redis failed to write to its disk.',
    appendOnly === false && snapshots === false && 'Nothing is saved to disk, so a restart of Redis loses all tasks.',
  ].filter((risk) => typeof risk === 'string');
  const facts = {
    Address: <code>{address}</code>,
    Version: node.version,
    Latency: `${node.latency.toFixed(2)} ms`,
    Memory: usedMemory && `${formatBytes(usedMemory)}${maxMemory ? ` of ${formatBytes(maxMemory)}` : ''}`,
    Eviction: evictionPolicy,
    Persistence: appendOnly !== undefined && capital(kept || 'none'),
    Replicas: node.replicas,
    Queues: node.queues.length,
  };
  return (
    <>
      <Card title={capital(node.product ?? 'Redis')}>
        <Facts facts={facts} />
      </Card>
      {risks.map((risk) => (
        <Notice key={risk} kind="warning">
          {risk}
        </Notice>
      ))}
    </>
  );
}
