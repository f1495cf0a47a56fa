import { useRef } from 'preact/hooks';
import { address, useCanChange } from '../data/api.js';
import { go, queueHref, taskHref, wholeQueue, workflowHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Task, TaskRef } from '../data/types.js';
import { Button, CopyButton } from '../ui/controls.js';
import { capital, formatBytes, formatClock, formatDate, formatDuration, formatRates } from '../ui/format.js';
import { Card, Empty, Facts, Loaded, Page } from '../ui/layout.js';
import { Chips, StateBadge, Time } from '../ui/marks.js';
import { Json, Payload, ProgressBar, prettyJson, Stack } from '../ui/values.js';
import { ACTIONS, changeTasks } from './actions.js';
import { keyOf } from './columns.js';
import { editTask, rescheduleTask } from './edit.js';
import { Timeline } from './timeline.js';

export function TaskPage({ queue, id }: TaskRef) {
  const resource = useResource<Task>(address('/queues/:queue/tasks/:id', { queue, id }));
  const task = resource.data;
  const canChange = useCanChange();
  const seen = useRef<Task>();
  seen.current = task ?? seen.current;

  const home = wholeQueue(queue);
  const trail: [string, string][] = [[home, queueHref(home)]];
  if (task) trail.push([capital(task.state), queueHref(home, { state: task.state })]);
  const about = (
    <span class="row">
      <code>{id}</code>
      <CopyButton label="Copy the id" text={() => id} />
    </span>
  );
  return (
    <Page
      title={seen.current?.type || 'Task'}
      trail={trail}
      about={about}
      badges={task && <StateBadge state={task.state} />}
      actions={task && canChange && <Actions task={task} />}
    >
      {resource.error?.code === 'NOT_FOUND' ? (
        <Card>
          <Empty icon="inbox" title={seen.current ? 'This task has left the queue' : 'There is no such task'}>
            A task without a retention is removed as soon as it completes or is cancelled. A task that fails is kept.
          </Empty>
        </Card>
      ) : (
        <Loaded of={resource}>{(loaded) => <Details task={loaded} />}</Loaded>
      )}
    </Page>
  );
}

function Actions({ task }: { task: Task }) {
  const { state } = task;
  const leave = (): void => go(queueHref(wholeQueue(task.queue), { state }));
  const buttons = ACTIONS[state].map((action) => (
    <Button
      key={action.name}
      label={action.verb}
      icon={action.icon}
      kind={action.verb === 'Retry' ? 'primary' : action.name === 'delete' ? 'danger' : undefined}
      onClick={() => changeTasks(action, [task], action.name === 'delete' ? leave : undefined)}
    />
  ));
  return (
    <>
      {buttons.filter(({ key }) => key === 'run')}
      {state !== 'active' && <Button label="Edit" icon="edit" onClick={() => editTask(task)} />}
      {state !== 'active' && state !== 'waiting' && (
        <Button label="Reschedule" icon="clock" onClick={() => rescheduleTask(task)} />
      )}
      {buttons.filter(({ key }) => key !== 'run')}
    </>
  );
}

function Details({ task }: { task: Task }) {
  const { error, state, progress, result, log, metadata } = task;
  const copy = (what: 'payload' | 'result') =>
    task[what] !== undefined && <CopyButton label={`Copy the ${what}`} text={() => prettyJson(task[what])} />;
  return (
    <div class="split">
      <div>
        {error && (state === 'dead' || state === 'retry') && (
          <section class="card cause" aria-label="Last error">
            <div class="padded">
              <span class="error-name">{error.name}</span> {error.code && <code>{error.code}</code>}
              <p>{error.message}</p>
            </div>
            {(error.stack || error.cause) && <Stack error={error} />}
          </section>
        )}
        <Card title="Payload" actions={copy('payload')}>
          <Payload of={task} />
        </Card>
        {result !== undefined && (
          <Card title="Result" actions={copy('result')}>
            <Json value={result} />
          </Card>
        )}
        {progress !== undefined && (
          <Card title="Progress" actions={<ProgressBar progress={progress} />}>
            <Json value={progress} />
          </Card>
        )}
        <Card title="Timeline">
          <Timeline task={task} />
        </Card>
        {log.length > 0 && (
          <Card title="Log">
            <pre class="code">
              {log.map(({ at, message }) => (
                <div>
                  <span class="nothing">{formatClock(at)}</span> {message}
                </div>
              ))}
            </pre>
          </Card>
        )}
      </div>
      <div>
        <Card title="Details">
          <Facts facts={factsOf(task)} />
        </Card>
        {Object.keys(metadata).length > 0 && (
          <Card title="Metadata">
            <Facts
              facts={Object.fromEntries(
                Object.entries(metadata).map(([name, it]) => [name, <code>{String(it)}</code>]),
              )}
            />
          </Card>
        )}
      </div>
    </div>
  );
}

function linksTo(tasks: TaskRef[] | undefined, hrefOf = taskHref) {
  return tasks?.map((task) => (
    <a key={keyOf(task)} class="line" href={hrefOf(task)}>
      <code>{task.id}</code>
    </a>
  ));
}

function factsOf(task: Task) {
  const { queue, state, key, group, backoff, deadline, retention, workflow, parent } = task;
  const others = (filter: object, text: string) => (
    <a href={queueHref(wholeQueue(queue), { state, ...filter })}>{text}</a>
  );
  const flags = (['unique', 'ordered', 'exclusive'] as const).filter((flag) => task[flag]);
  return {
    Queue: others({}, queue),
    Type: task.type && others({ type: task.type }, task.type),
    Priority: task.priority,
    Failures: `${task.failures} of ${task.maxRetries + 1} allowed`,
    Timeout: formatDuration(task.timeout),
    Backoff: backoff && `${backoff.type}, ${formatDuration(backoff.delay)}`,
    Deadline: deadline && formatDate(deadline),
    Retention: retention ? formatDuration(retention) : 'None',
    Expires: task.expiresAt && <Time at={task.expiresAt} />,
    Key: key && others({ key }, key),
    Concurrency: task.concurrency,
    'Rate limit': formatRates(task.rateLimit),
    Cost: task.cost,
    Group: group && others({ group }, group),
    Flags: flags.length > 0 && <Chips names={flags} />,
    Size: formatBytes(task.bytes),
    Workflow: workflow && linksTo([workflow], workflowHref),
    Parent: parent && linksTo([parent]),
    'Depends on': linksTo(task.dependsOn),
    Spawned: linksTo(task.spawned, workflowHref),
    Children: linksTo(task.children),
  };
}
