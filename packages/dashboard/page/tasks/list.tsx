import { useEffect, useState } from 'preact/hooks';
import { address, get, session, useCanChange } from '../data/api.js';
import { go, here, href, type Query } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Task, TaskState } from '../data/types.js';
import { Button } from '../ui/controls.js';
import { formatCount, plural } from '../ui/format.js';
import { Empty, Loaded } from '../ui/layout.js';
import { isReaching, Pager, Table } from '../ui/table.js';
import { ACTIONS, changeAll, changeTasks } from './actions.js';
import { keyOf, selectionColumn, taskColumns } from './columns.js';
import { filterOf, SearchBox, useFilterForm } from './filters.js';

const PAGE_SIZE = 25;
const SCAN_STEP = 10_000;

const EXPLANATIONS: Record<TaskState, string> = {
  scheduled: 'Tasks with a delay wait here until their time.',
  waiting: 'Tasks wait here for the tasks that they depend on.',
  aggregating: 'Tasks with a group collect here until they become a batch.',
  pending: 'Tasks that are ready wait here for a worker.',
  active: 'Tasks are here while a worker runs them.',
  retry: 'Tasks that failed wait here for their next attempt.',
  completed: 'Completed tasks are kept only if they have a retention.',
  dead: 'Tasks that have run out of retries end here.',
  cancelled: 'Cancelled tasks are kept only if they have a retention.',
};

interface Found {
  tasks: Task[];
  cursor: string | null;
  /** While the search goes on: about how many tasks it has looked at. */
  scanned?: number;
}

/** Filters have no index, so a search goes in short requests, and shows what it has found so far. */
async function fillPage(asked: Query, signal: AbortSignal, show: (part: Found) => void): Promise<Found> {
  let found: Found = { tasks: [], cursor: asked.cursor ?? null };
  for (let scanned = SCAN_STEP; ; scanned += SCAN_STEP) {
    const paging = { cursor: found.cursor, limit: PAGE_SIZE - found.tasks.length, scanLimit: SCAN_STEP };
    const page = await get<Found>(address('/queues/:queue/tasks', { ...asked, ...paging }), signal);
    found = { tasks: [...found.tasks, ...page.tasks], cursor: page.cursor };
    if (!found.cursor || found.tasks.length === PAGE_SIZE) return found;
    show({ ...found, scanned });
  }
}

export function TaskList(props: { queue: string; state: TaskState; total: number; query: Query }) {
  const { queue, state, total, query } = props;
  const canChange = useCanChange();
  const filter = filterOf(query);
  const isFiltered = Object.keys(filter).length > 0;
  const asked = {
    ...filter,
    metadata: JSON.stringify(filter.metadata),
    queue,
    state,
    order: query.order,
    cursor: query.cursor,
  };
  const key = JSON.stringify(asked);

  const [selected, select] = useState<Task[]>([]);
  useEffect(() => select([]), [key]);
  const resource = useResource<Found>(key, {
    load: (signal, show) => fillPage(asked, signal, show),
    isHeld: () => selected.length > 0 || (isFiltered && total > SCAN_STEP) || isReaching(),
  });

  const filterForm = useFilterForm(query);
  const isFinished = state === 'completed' || state === 'dead' || state === 'cancelled';
  const orders = isFinished ? ['Latest first', 'Earliest first'] : ['Next first', 'Last first'];
  const reverse = (): void => go(here({ order: query.order ? undefined : isFinished ? 'asc' : 'desc' }));
  const what = isFiltered
    ? `all matching ${state} tasks in ${queue}`
    : `all ${plural(total, `${state} task`)} in ${queue}`;

  return (
    <div>
      <div class="toolbar">
        <SearchBox
          label={session.value?.redacted ? 'Search ids, types and errors' : 'Search ids, payloads and errors'}
          value={query.search ?? ''}
          onSearch={(search) => go(here({ search }), { replace: true })}
        />
        {filterForm.button}
        <Button label={orders[query.order ? 1 : 0] as string} kind="quiet" onClick={reverse} />
        {(state === 'dead' || state === 'retry') && total > 0 && (
          <a class="button quiet" href={href(['dead'], { queue, state })}>
            By error
          </a>
        )}
        <div class="row end">
          {canChange &&
            total > 0 &&
            ACTIONS[state].map((action) => (
              <Button
                key={action.name}
                label={`${action.verb} ${selected.length > 0 ? `${selected.length} selected` : isFiltered ? 'matching' : 'all'}`}
                kind={action.name === 'delete' ? 'danger' : action.verb === 'Retry' ? 'primary' : undefined}
                onClick={() =>
                  selected.length > 0
                    ? changeTasks(action, selected, () => select([]))
                    : changeAll(action, { queue, state, filter, what, isUncounted: isFiltered })
                }
              />
            ))}
        </div>
      </div>
      {filterForm.form}
      <Loaded of={resource}>
        {({ tasks, cursor, scanned }) => (
          <>
            {scanned !== undefined && (
              <label class="job padded">
                Searched about {formatCount(Math.min(scanned, total))} of {formatCount(total)}
                <progress value={scanned} max={total} />
              </label>
            )}
            {tasks.length > 0 && (
              <Table
                label={`${state} tasks`}
                rows={tasks}
                keyOf={keyOf}
                columns={[canChange && selectionColumn(tasks, selected, select), ...taskColumns(state, canChange)]}
              />
            )}
            {tasks.length === 0 && scanned === undefined && (
              <Empty
                icon={isFiltered ? 'search' : 'inbox'}
                title={query.cursor ? 'No more tasks' : isFiltered ? 'No task matches' : `No ${state} tasks`}
              >
                {isFiltered
                  ? `Only the ${state} tasks were searched. The other tabs keep the filter.`
                  : EXPLANATIONS[state]}
              </Empty>
            )}
            {scanned === undefined && (
              <Pager next={cursor}>
                {tasks.length > 0 &&
                  (isFiltered
                    ? `${tasks.length} matching on this page`
                    : `${tasks.length} of ${formatCount(Math.max(total, tasks.length))}`)}
              </Pager>
            )}
          </>
        )}
      </Loaded>
    </div>
  );
}
