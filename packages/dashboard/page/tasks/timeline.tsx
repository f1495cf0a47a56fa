import type { ComponentChildren } from 'preact';
import type { Task } from '../data/types.js';
import { formatDate, formatDuration } from '../ui/format.js';
import { Time } from '../ui/marks.js';
import { ErrorLine, Stack } from '../ui/values.js';

const OUTCOMES = {
  completed: ['completed', 'completed'],
  failed: ['dead', 'failed'],
  lost: ['retry', 'lost its lease'],
  cancelled: ['cancelled', 'was cancelled'],
} as const;

function Entry(props: { tone: string; title: string; note?: string; at?: string; children?: ComponentChildren }) {
  return (
    <li data-tone={props.tone}>
      <div class="spread">
        <span>
          <strong>{props.title}</strong> <span class="muted">{props.note}</span>
        </span>
        {props.at && <Time at={props.at} />}
      </div>
      {props.children}
    </li>
  );
}

/** Where the task stands now, unless its last attempt says so. */
function Latest({ task }: { task: Task }) {
  const { state, runAt, finishedAt } = task;
  if (state === 'completed') return null;
  const entries = {
    scheduled: { title: 'Will run', at: runAt, note: formatDate(runAt) },
    waiting: { title: 'Waits for other tasks' },
    aggregating: { title: 'Waits for its batch' },
    pending: { title: 'Waits for a worker', at: runAt },
    active: { title: 'Running', at: task.startedAt, note: `on ${task.server}` },
    retry: { title: 'Will be retried', at: runAt, note: formatDate(runAt) },
    dead: { title: 'Moved to the dead letters', at: finishedAt },
    cancelled: { title: 'Cancelled', at: finishedAt, note: task.cancelReason },
  };
  return <Entry tone={state} {...entries[state]} />;
}

export function Timeline({ task }: { task: Task }) {
  const { attempts } = task;
  const isCut = attempts.length >= 10 && (attempts[0]?.attempt ?? 1) > 1;
  return (
    <ol class="timeline">
      <Entry tone="pending" title="Enqueued" at={task.enqueuedAt} note={formatDate(task.enqueuedAt)} />
      {isCut && <Entry tone="cancelled" title="Earlier attempts" note="Only the last ten are kept" />}
      {attempts.map(({ attempt, outcome, server, startedAt, endedAt, error }) => (
        <Entry
          key={`${attempt} ${startedAt}`}
          tone={OUTCOMES[outcome][0]}
          title={`Attempt ${attempt} ${OUTCOMES[outcome][1]}`}
          note={`after ${formatDuration(Date.parse(endedAt) - Date.parse(startedAt))} on ${server}`}
          at={endedAt}
        >
          {error && (
            <details>
              <summary>
                <ErrorLine error={error} />
              </summary>
              <Stack error={error} />
            </details>
          )}
        </Entry>
      ))}
      <Latest task={task} />
    </ol>
  );
}
