import { useLayoutEffect, useRef } from 'preact/hooks';
import { RangePicker, Trends } from '../charts/trends.js';
import { address, useCanChange } from '../data/api.js';
import { snapshot } from '../data/live.js';
import { go, here, href, type Query, wholeQueue } from '../data/place.js';
import { type Resource, useResource } from '../data/resource.js';
import { useStore } from '../data/store.js';
import { STATES, type Stats, type TaskState } from '../data/types.js';
import { TaskList } from '../tasks/list.js';
import { Button } from '../ui/controls.js';
import { capital, formatCount, formatShort, plural } from '../ui/format.js';
import { Card, Loaded, Page } from '../ui/layout.js';
import { Badge } from '../ui/marks.js';
import { deleteQueue, describeLimits, editLimits, PauseButton } from './actions.js';
import { Warnings } from './overview.js';
import { statusOf } from './status.js';

/** The live figures have every whole queue that exists. A partition, or a queue yet to be, is asked for. */
function useStats(queue: string): Resource<Stats> {
  const live = useStore(snapshot);
  const known = live?.queues.find((stats) => stats.queue === queue);
  const asked = useResource<Stats>(live && !known ? address('/queues/:queue', { queue }) : undefined);
  return known ? { data: known } : asked;
}

export function QueuePage({ queue, query }: { queue: string; query: Query }) {
  const resource = useStats(queue);
  const stats = resource.data;
  const canChange = useCanChange();
  const state = STATES.find((it) => it === query.state);
  useLayoutEffect(() => {
    if (state || !stats) return;
    // The choice goes into the link, so that it stays as the counts change.
    const telling = (['pending', 'active', 'retry', 'dead', ...STATES] as const).find((it) => stats[it] > 0);
    go(here({ state: telling ?? 'pending' }), { replace: true });
  }, [state, stats]);

  const actions = stats && (
    <>
      <RangePicker />
      {canChange && (
        <>
          <PauseButton stats={stats} />
          <Button label="Limits" icon="sliders" onClick={() => editLimits(stats)} />
          <Button label="Delete queue" icon="trash" kind="danger" bare onClick={() => deleteQueue(stats)} />
        </>
      )}
    </>
  );
  const badge = stats && <Badge tone={statusOf(stats).tone}>{statusOf(stats).label}</Badge>;
  return (
    <Page title={queue} badges={badge} about={stats && <About stats={stats} />} actions={actions}>
      <Loaded of={resource}>
        {(loaded) => (
          <>
            <Warnings warnings={snapshot.value?.warnings.filter((it) => wholeQueue(it.queue) === queue) ?? []} />
            <div class="on-wide">
              <Trends queue={queue} />
            </div>
            <Card>
              <StateTabs stats={loaded} current={state} />
              {state && <TaskList key={state} queue={queue} state={state} total={loaded[state]} query={query} />}
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function About({ stats }: { stats: Stats }) {
  const { queue, totals, keys, aggregating, partitions } = stats;
  const facts = [
    `${formatCount(totals.processed)} processed`,
    `${formatCount(totals.failed)} failed`,
    ...(partitions.length > 0 ? [plural(partitions.length, 'partition')] : []),
    ...describeLimits(stats),
  ];
  return (
    <span class="dotted">
      {facts.map((fact) => (
        <span key={fact}>{fact}</span>
      ))}
      {keys > 0 && <a href={href(['keys'], { queue })}>{plural(keys, 'busy key')}</a>}
      {aggregating > 0 && <a href={href(['groups'], { queue })}>Groups</a>}
    </span>
  );
}

function StateTabs({ stats, current }: { stats: Stats; current: TaskState | undefined }) {
  const tabs = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    // On a phone the current tab may be out of sight.
    const tab = tabs.current?.querySelector<HTMLElement>(`[data-tone=${current}]`);
    if (tab) tabs.current?.scrollTo({ left: tab.offsetLeft - 100 });
  }, [current]);
  return (
    <nav class="tabs" aria-label="States" ref={tabs}>
      {STATES.map((state) => (
        <a
          key={state}
          href={here({ state, errorGroup: undefined, order: undefined })}
          aria-current={state === current}
          data-tone={state}
        >
          {capital(state)}
          <small class={stats[state] > 0 ? 'some' : ''} title={formatCount(stats[state])}>
            {formatShort(stats[state])}
          </small>
        </a>
      ))}
    </nav>
  );
}
