import { address, send, session } from '../data/api.js';
import { PRIORITIES, type Task } from '../data/types.js';
import { checkJson, Field, joinJson } from '../ui/controls.js';
import { ask } from '../ui/dialog.js';
import { formatExactDuration } from '../ui/format.js';
import { prettyJson } from '../ui/values.js';

const asText = (text: string): string => JSON.stringify(text.trim() || null);

/** Turns what was typed into JSON. An emptied option goes back to its default. */
const WRITERS = {
  payload: (text: string) => checkJson('The payload', text),
  metadata: (text: string) => checkJson('The metadata', text.trim() || '{}'),
  priority: asText,
  maxRetries: (text: string) => (text ? String(Number(text)) : 'null'),
  timeout: asText,
  retention: asText,
  deadline: asText,
  backoff: (text: string) => (text.trim().startsWith('{') ? checkJson('The backoff', text) : asText(text)),
};

export function editTask(task: Task): void {
  const { queue, id } = task;
  const initial = {
    payload: prettyJson(task.payload),
    metadata: JSON.stringify(task.metadata),
    priority: task.priority,
    maxRetries: String(task.maxRetries),
    timeout: formatExactDuration(task.timeout),
    retention: task.retention ? formatExactDuration(task.retention) : '',
    deadline: task.deadline ?? '',
    backoff: JSON.stringify(task.backoff) ?? '',
  };
  // Saving a redacted payload would store the mask in place of the real values.
  const hasPayload = !task.unreadable && !session.value?.redacted;
  ask({
    title: `Edit ${task.type}`,
    text: hasPayload ? undefined : 'The payload cannot be edited, because it is not shown in full.',
    fields: (
      <>
        {hasPayload && <Field label="Payload" name="payload" rows={8} initial={initial.payload} />}
        <Field label="Priority" name="priority" choices={PRIORITIES} initial={initial.priority} />
        <Field label="Retries" name="maxRetries" type="number" min={0} initial={initial.maxRetries} />
        <Field label="Timeout" name="timeout" initial={initial.timeout} />
        <Field label="Backoff" name="backoff" initial={initial.backoff} placeholder="Default, or such as 30s" />
        <Field label="Deadline" name="deadline" initial={initial.deadline} placeholder="None, or such as 2h" />
        <Field label="Retention" name="retention" initial={initial.retention} placeholder="None, or such as 1d" />
        <Field label="Metadata" name="metadata" rows={1} initial={initial.metadata} />
      </>
    ),
    confirm: 'Save',
    async submit(values) {
      const edited = (Object.keys(values) as (keyof typeof initial)[]).filter((name) => values[name] !== initial[name]);
      if (edited.length === 0) return 'Nothing was changed';
      const body = joinJson(Object.fromEntries(edited.map((name) => [name, WRITERS[name](values[name] ?? '')])));
      await send('PATCH', address('/queues/:queue/tasks/:id', { queue, id }), body);
      return 'Saved the task';
    },
  });
}

export function rescheduleTask({ queue, id }: Task): void {
  ask({
    title: 'Reschedule this task',
    text: 'Give one of the two.',
    fields: (
      <>
        <Field label="After a delay" name="delay" placeholder="Such as 15m" />
        <Field label="At a time" name="runAt" type="datetime-local" />
      </>
    ),
    confirm: 'Reschedule',
    async submit({ delay, runAt }) {
      const when = { delay: delay || undefined, runAt: runAt ? new Date(runAt) : undefined };
      await send('POST', address('/queues/:queue/tasks/:id/reschedule', { queue, id }), when);
      return 'Rescheduled the task';
    },
  });
}
