import { address, send, useCanChange } from '../data/api.js';
import { go, queueHref, taskHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import type { Graph, TaskRef } from '../data/types.js';
import { changeTasks, RETRY } from '../tasks/actions.js';
import { Button, Field } from '../ui/controls.js';
import { ask } from '../ui/dialog.js';
import { formatDate, plural } from '../ui/format.js';
import { Card, Facts, Loaded, Notice, Page } from '../ui/layout.js';
import { StateBadge, Time } from '../ui/marks.js';
import { Drawing } from './drawing.js';
import { StepCounts } from './workflows.js';

export function WorkflowPage({ queue, id }: TaskRef) {
  const resource = useResource<Graph>(address('/queues/:queue/workflows/:id', { queue, id }));
  const [graph, canChange] = [resource.data, useCanChange()];
  return (
    <Page
      title={graph?.name ?? 'Workflow'}
      trail={[['Workflows', '#/workflows']]}
      about={<code>{id}</code>}
      badges={graph && <StateBadge state={graph.state} />}
      actions={graph && canChange && <Actions graph={graph} />}
    >
      <Loaded of={resource}>{(loaded) => <Details graph={loaded} />}</Loaded>
    </Page>
  );
}

function Actions({ graph: { queue, id, state, steps } }: { graph: Graph }) {
  const dead = state === 'cancelled' ? [] : steps.filter((step) => step.state === 'dead');
  const cancel = (): void =>
    ask({
      title: 'Cancel this workflow?',
      text: 'Every step that has not ended is cancelled, and the workflow cannot be resumed.',
      fields: <Field label="Reason (optional)" name="reason" />,
      confirm: 'Cancel workflow',
      danger: true,
      async submit({ reason }) {
        const path = address('/queues/:queue/workflows/:id/cancel', { queue, id });
        const { changed } = await send('POST', path, reason ? { reason } : {});
        return changed ? 'Cancelled the workflow' : 'The workflow had finished already';
      },
    });
  const remove = (): void =>
    ask({
      title: 'Delete this workflow?',
      text: 'It is cancelled if it is running, and its results are removed. Dead steps stay in the dead letters.',
      confirm: 'Delete workflow',
      danger: true,
      async submit() {
        await send('DELETE', address('/queues/:queue/workflows/:id', { queue, id }));
        go('#/workflows');
        return 'Deleted the workflow';
      },
    });
  return (
    <>
      {dead.length > 0 && (
        <Button
          label={`Retry ${plural(dead.length, 'dead step')}`}
          icon="retry"
          kind="primary"
          onClick={() => changeTasks(RETRY, dead)}
        />
      )}
      {state === 'running' && <Button label="Cancel" icon="cancel" onClick={cancel} />}
      <Button label="Delete" icon="trash" kind="danger" onClick={remove} />
    </>
  );
}

function Details({ graph }: { graph: Graph }) {
  const { failure, parent, queue, finishedAt, expiresAt } = graph;
  const facts = {
    'Home queue': <a href={queueHref(queue)}>{queue}</a>,
    'When a step fails': graph.onFailure === 'cancel' ? 'The rest is cancelled' : 'Other branches go on',
    Started: formatDate(graph.createdAt),
    Finished: finishedAt && formatDate(finishedAt),
    Expires: expiresAt && <Time at={expiresAt} />,
    'Spawned by': parent && <a href={taskHref(parent)}>{parent.id}</a>,
    'Cancelled because': graph.cancelReason,
  };
  return (
    <>
      {failure && (
        <Notice kind="failure">
          <a href={taskHref(failure)}>{failure.name ?? failure.type}</a> is {failure.state}:{' '}
          {failure.error?.message ?? failure.cancelReason}
        </Notice>
      )}
      <Card title="Steps" actions={<StepCounts workflow={graph} />}>
        <Drawing graph={graph} />
        {graph.truncated && <p class="pager muted">Only the first and the last steps are drawn.</p>}
      </Card>
      <Card title="Details">
        <Facts facts={facts} />
      </Card>
    </>
  );
}
