import type { ErrorGroup, ErrorGroups } from '@millrace/client';
import { useState } from 'preact/hooks';
import { address, useCanChange } from '../data/api.js';
import { here, type Query, queueHref, taskHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Stats, Wire } from '../data/types.js';
import { ByQueue } from '../flow/by-queue.js';
import { changeAll, DELETE, RETRY, RETRY_NOW } from '../tasks/actions.js';
import { Button, Segments } from '../ui/controls.js';
import { formatCount, formatShort, plural } from '../ui/format.js';
import { Card, Empty, Loaded, Page } from '../ui/layout.js';
import { Chips, Meter, Time } from '../ui/marks.js';
import { isReaching } from '../ui/table.js';

const FIRST_SHOWN = 10;

type Failing = 'dead' | 'retry';

export function DeadLetters({ query }: { query: Query }) {
  const state = query.state === 'retry' ? 'retry' : 'dead';
  const choices = [
    { label: 'Dead', href: here({ state: undefined }), current: state === 'dead' },
    { label: 'Retrying', href: here({ state: 'retry' }), current: state === 'retry' },
  ];
  const empty = (
    <Empty icon="check" title={state === 'dead' ? 'No dead letters' : 'Nothing is being retried'}>
      Tasks that fail show up here, grouped by their error.
    </Empty>
  );
  return (
    <Page
      title={state === 'dead' ? 'Dead letters' : 'Retrying tasks'}
      about="Grouped by error, the most common first"
      actions={<Segments label="State" choices={choices} />}
    >
      <ByQueue query={query} count={(stats) => stats[state]} empty={empty}>
        {(stats) => <QueueErrors key={`${state} ${stats.queue}`} stats={stats} state={state} />}
      </ByQueue>
    </Page>
  );
}

function QueueErrors({ stats, state }: { stats: Stats; state: Failing }) {
  const { queue, [state]: total } = stats;
  const canChange = useCanChange();
  const [scanLimit, setScanLimit] = useState(5000);
  const [shown, setShown] = useState(FIRST_SHOWN);
  const resource = useResource<Wire<ErrorGroups>>(address('/queues/:queue/errors', { queue, state, scanLimit }), {
    every: total > 1000 ? 30_000 : 0,
    isHeld: isReaching,
  });
  const all = { queue, state, filter: {}, what: `all ${plural(total, `${state} task`)} in ${queue}` };
  const title = (
    <>
      <a href={queueHref(queue, { state })}>{queue}</a> <small>{plural(total, 'task')}</small>
    </>
  );
  const retryAll = (): void => changeAll(state === 'dead' ? RETRY : RETRY_NOW, all);
  return (
    <Card
      title={title}
      actions={canChange && <Button label="Retry all" icon="retry" kind="quiet" onClick={retryAll} />}
    >
      <Loaded of={resource}>
        {({ groups, complete }) => (
          <>
            <ul class="errors">
              {groups.slice(0, shown).map((group) => (
                <ErrorRow key={group.id} {...{ group, queue, state, complete }} most={groups[0]?.count ?? 1} />
              ))}
            </ul>
            {(!complete || groups.length > shown) && (
              <footer class="pager">
                <span class="muted">
                  {complete
                    ? plural(groups.length, 'error')
                    : `Only about the latest ${formatCount(scanLimit)} are counted.`}
                </span>
                <div class="row">
                  {groups.length > shown && <Button label="Show more" onClick={() => setShown(shown + 50)} />}
                  {!complete && <Button label="Count all" onClick={() => setScanLimit(total * 2)} />}
                </div>
              </footer>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}

function ErrorRow(props: { group: Wire<ErrorGroup>; queue: string; state: Failing; complete: boolean; most: number }) {
  const { group, queue, state, complete, most } = props;
  const canChange = useCanChange();
  const filter = { errorGroup: group.id };
  const selection = {
    queue,
    state,
    filter,
    what: `${complete ? plural(group.count, 'task') : 'all tasks'} with this error`,
    isUncounted: !complete,
  };
  return (
    <li>
      <div class="tally" title={formatCount(group.count)}>
        {formatShort(group.count)}
        {!complete && '+'}
        <Meter shares={{ [state]: group.count }} total={most} label={plural(group.count, 'task')} />
      </div>
      <div class="lead">
        <a href={taskHref(group.example)} title="Open the latest of them">
          <span class="error-name">{group.name}</span> {group.pattern || 'No message'}
        </a>
        <div class="row muted">
          <Chips names={group.types} />
          <span>
            {state === 'dead' ? 'Last' : 'Next'} <Time at={state === 'dead' ? group.lastAt : group.firstAt} />
            {state === 'dead' && group.count > 1 && (
              <>
                , first <Time at={group.firstAt} />
              </>
            )}
          </span>
        </div>
      </div>
      <div class="row">
        <a class="button" href={queueHref(queue, { state, ...filter })}>
          Tasks
        </a>
        {canChange && (
          <Button
            label="Retry"
            icon="retry"
            onClick={() => changeAll(state === 'dead' ? RETRY : RETRY_NOW, selection)}
          />
        )}
        {canChange && (
          <Button label="Delete" icon="trash" kind="quiet" bare onClick={() => changeAll(DELETE, selection)} />
        )}
      </div>
    </li>
  );
}
