import { defineTask, type ScheduleOptions, type TaskOptions } from '@millrace/client';
import { checkKeys, checkText, show } from '@millrace/core/internal';
import { notFound } from '../http/errors.js';
import { PAGING, pageIn } from './query.js';
import { type Call, type Route, route, type Services } from './route.js';
import { payloadFrom } from './values.js';

interface TaskInBody {
  type: string;
  payload?: unknown;
  options?: TaskOptions;
}

export function scheduleRoutes({ inspector: { schedules }, presenter }: Services): Route[] {
  const idOf = ({ params }: Call<'id'>): string => checkText('id', params.id);

  async function upsert(call: Call<'id'>) {
    const { type, payload, options } = checkKeys('task', call.body.task as TaskInBody, ['type', 'payload', 'options']);
    const task = defineTask<unknown>(type).with(payloadFrom(payload), options);
    return { outcome: await schedules.upsert(idOf(call), { ...(call.body as Partial<ScheduleOptions>), task }) };
  }

  return [
    route(
      'GET /schedules',
      async ({ query }) => {
        const page = await schedules.list(pageIn(query));
        return { ...page, schedules: await presenter.presentAll(page.schedules) };
      },
      { query: PAGING },
    ),
    route('GET /schedules/:id', async (call) => {
      const schedule = await schedules.get(idOf(call));
      if (!schedule) throw notFound(`There is no schedule ${show(call.params.id)}.`);
      return presenter.present(schedule);
    }),
    route('PUT /schedules/:id', upsert, { body: 'checked' }),
    route('DELETE /schedules/:id', async (call) => ({ changed: await schedules.remove(idOf(call)) })),
    route('POST /schedules/:id/pause', async (call) => ({ changed: await schedules.pause(idOf(call)) })),
    route('POST /schedules/:id/resume', async (call) => ({ changed: await schedules.resume(idOf(call)) })),
    route('POST /schedules/:id/run', (call) => schedules.run(idOf(call))),
  ];
}
