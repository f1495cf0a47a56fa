import { type ApiError, address, get, send } from '../data/api.js';
import { go } from '../data/place.js';
import type { Schedule } from '../data/types.js';
import { Button, checkJson, Field, type FormValues, joinJson } from '../ui/controls.js';
import { ask } from '../ui/dialog.js';
import { act } from '../ui/toasts.js';

export function ScheduleActions({ schedule: { id, paused }, bare }: { schedule: Schedule; bare?: boolean }) {
  const post = (verb: string, success: string) => () =>
    act(send('POST', address(`/schedules/:id/${verb}`, { id })), success);
  const named = (verb: string): string => (bare ? `${verb} ${id}` : verb);
  const look = { bare, kind: bare ? ('quiet' as const) : undefined };
  async function run(): Promise<void> {
    const { duplicate } = await send<{ duplicate: boolean }>('POST', address('/schedules/:id/run', { id }));
    if (duplicate) throw new Error(`Nothing was enqueued, because the last task of ${id} has not ended.`);
  }
  return (
    <>
      <Button label={named('Run')} icon="retry" {...look} onClick={() => act(run(), `Enqueued the task of ${id}`)} />
      <Button
        label={named(paused ? 'Resume' : 'Pause')}
        icon={paused ? 'play' : 'pause'}
        {...look}
        onClick={paused ? post('resume', `Resumed ${id}`) : post('pause', `Paused ${id}`)}
      />
      <Button
        label={named('Remove')}
        icon="trash"
        bare={bare}
        kind={look.kind ?? 'danger'}
        onClick={() => remove(id)}
      />
    </>
  );
}

function remove(id: string): void {
  ask({
    title: `Remove the schedule ${id}?`,
    text: 'Its tasks are left alone. If your code declares it, it comes back at the next start: pause it instead.',
    confirm: 'Remove',
    danger: true,
    async submit() {
      await send('DELETE', address('/schedules/:id', { id }));
      go('#/schedules');
      return `Removed ${id}`;
    },
  });
}

function toBody({ when = '', timezone, type, queue, payload, missed, overlap }: FormValues): string {
  const text = (value: unknown): string | undefined => JSON.stringify(value || undefined);
  const isInterval = /^(\d+(ms|[smhdw])\s*)+$/.test(when.trim());
  return joinJson({
    ...(isInterval ? { every: text(when) } : { cron: text(when), timezone: text(timezone) }),
    missed: text(missed),
    overlap: text(overlap),
    task: joinJson({
      type: text(type),
      payload: payload?.trim() ? checkJson('The payload', payload) : undefined,
      options: text(queue && { queue }),
    }),
  });
}

export function addSchedule(): void {
  ask({
    title: 'New schedule',
    fields: (
      <>
        <Field label="Id" name="id" required placeholder="nightly-report" />
        <Field label="Cron or interval" name="when" required placeholder="0 3 * * *, or 15m" />
        <Field label="Task type" name="type" required />
        <Field label="Queue" name="queue" initial="default" />
        <Field label="Time zone" name="timezone" initial={Intl.DateTimeFormat().resolvedOptions().timeZone} />
        <Field label="Missed ticks" name="missed" choices={['once', 'skip', 'catch-up']} />
        <Field label="Overlap" name="overlap" choices={['allow', 'skip']} />
        <Field label="Payload" name="payload" rows={3} initial="{}" />
      </>
    ),
    confirm: 'Create',
    async submit(values) {
      const path = address('/schedules/:id', { id: values.id });
      // An upsert would drop the options of an existing schedule that this form does not have.
      const existing = await get(path).catch((error: ApiError) =>
        error.code === 'NOT_FOUND' ? null : Promise.reject(error),
      );
      if (existing) throw new Error(`There is a schedule ${values.id} already.`);
      await send('PUT', path, toBody(values));
      return `Created ${values.id}`;
    },
  });
}
