import { taskHref } from '../data/place.js';
import type { Task, TaskRef, TaskState } from '../data/types.js';
import { Button } from '../ui/controls.js';
import { Badge, Time } from '../ui/marks.js';
import type { Column } from '../ui/table.js';
import { ErrorLine, PayloadLine, ProgressBar } from '../ui/values.js';
import { ACTIONS, changeTasks } from './actions.js';

const TIMES: Record<TaskState, [title: string, field: 'runAt' | 'enqueuedAt' | 'startedAt' | 'finishedAt']> = {
  scheduled: ['Runs', 'runAt'],
  waiting: ['Enqueued', 'enqueuedAt'],
  aggregating: ['Enqueued', 'enqueuedAt'],
  pending: ['Ready', 'runAt'],
  active: ['Started', 'startedAt'],
  retry: ['Next attempt', 'runAt'],
  completed: ['Completed', 'finishedAt'],
  dead: ['Died', 'finishedAt'],
  cancelled: ['Cancelled', 'finishedAt'],
};

export function keyOf({ queue, id }: TaskRef): string {
  return `${queue} ${id}`;
}

export function TaskName({ task }: { task: TaskRef & { type: string } }) {
  return (
    <a href={taskHref(task)}>
      <span class="line">{task.type || 'Unknown type'}</span>
      <code class="line">{task.id}</code>
    </a>
  );
}

function Traits({ task: { priority, key, group, workflow } }: { task: Task }) {
  const urgency = { critical: 'dead', high: 'retry' }[priority as string];
  return (
    <span class="traits">
      {priority !== 'normal' && <Badge tone={urgency}>{priority}</Badge>}
      {key && <Badge>key {key}</Badge>}
      {group && <Badge tone="aggregating">group {group}</Badge>}
      {workflow && <Badge tone="waiting">workflow</Badge>}
    </span>
  );
}

export function taskColumns(state: TaskState, canChange: boolean): (Column<Task> | false)[] {
  const hasFailed = state === 'dead' || state === 'retry';
  const [title, field] = TIMES[state];
  return [
    { title: 'Task', kind: 'lead', cell: (task) => <TaskName task={task} /> },
    {
      title: hasFailed ? 'Error and payload' : 'Payload',
      kind: 'fill',
      cell: (task) => (
        <>
          {hasFailed && task.error && <ErrorLine error={task.error} />}
          <PayloadLine of={task} />
        </>
      ),
    },
    {
      title: 'Options',
      kind: 'extra',
      head: <span class="unseen">Options</span>,
      cell: (task) => <Traits task={task} />,
    },
    state === 'active' && { title: 'Progress', cell: (task) => <ProgressBar progress={task.progress} /> },
    hasFailed && { title: 'Failures', kind: 'number', cell: (task) => `${task.failures} of ${task.maxRetries + 1}` },
    { title, kind: 'number', cell: (task) => <Time at={task[field]} /> },
    canChange && {
      title: 'Actions',
      kind: 'actions',
      cell: (task) =>
        ACTIONS[state]
          .filter(({ name }) => name !== 'kill')
          .map((action) => (
            <Button
              key={action.name}
              label={`${action.verb} ${task.id}`}
              icon={action.icon}
              kind="quiet"
              bare
              onClick={() => changeTasks(action, [task])}
            />
          )),
    },
  ];
}

export function selectionColumn(tasks: Task[], selected: Task[], select: (tasks: Task[]) => void): Column<Task> {
  const isSelected = (task: Task): boolean => selected.some((it) => keyOf(it) === keyOf(task));
  const areAll = tasks.every(isSelected);
  const toggle = (task: Task): void =>
    select(isSelected(task) ? selected.filter((it) => keyOf(it) !== keyOf(task)) : [...selected, task]);
  return {
    title: 'Select',
    kind: 'check',
    head: (
      <input
        type="checkbox"
        aria-label="Select this page"
        checked={areAll}
        indeterminate={!areAll && selected.length > 0}
        onChange={() => select(areAll ? [] : tasks)}
      />
    ),
    cell: (task) => (
      <input
        type="checkbox"
        aria-label={`Select ${task.id}`}
        checked={isSelected(task)}
        onChange={() => toggle(task)}
      />
    ),
  };
}
