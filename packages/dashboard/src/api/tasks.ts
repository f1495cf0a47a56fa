import type { ListOptions, TaskInfo, TaskRef, TaskState } from '@millrace/client';
import { checkText, show } from '@millrace/core/internal';
import { badRequest, notFound, Refusal } from '../http/errors.js';
import { DEFAULT_SCAN_LIMIT, FILTERS, filterIn, integerIn, PAGING, pageIn } from './query.js';
import { type Call, type Route, route, type Services } from './route.js';
import { payloadFrom } from './values.js';

const QUEUES_AT_ONCE = 16;

export function taskRoutes({ inspector, presenter, config }: Services): Route[] {
  async function list({ params, query, signal }: Call<'queue'>) {
    const { tasks, cursor } = await inspector.list(params.queue, query.state as TaskState, {
      ...filterIn(query, config),
      ...pageIn(query),
      order: query.order as ListOptions['order'],
      scanLimit: integerIn(query, 'scanLimit') ?? DEFAULT_SCAN_LIMIT,
      signal,
    });
    return { tasks: await presenter.presentAll(tasks), cursor };
  }

  async function get({ queue, id }: TaskRef): Promise<TaskInfo> {
    const task = await inspector.get(queue, id);
    if (task) return task;
    throw notFound(`There is no task ${show(id)} in queue ${show(queue)}.`);
  }

  async function findEverywhere(id: string) {
    checkText('id', id);
    const [queues, tasks] = [await inspector.queues(), [] as Pick<TaskInfo, 'queue' | 'id' | 'type' | 'state'>[]];
    while (queues.length > 0) {
      for (const task of await Promise.all(queues.splice(0, QUEUES_AT_ONCE).map((it) => inspector.get(it, id)))) {
        if (task) tasks.push({ queue: task.queue, id, type: task.type, state: task.state });
      }
    }
    return { tasks };
  }

  async function update({ params, body }: Call<'queue' | 'id'>): Promise<void> {
    if (body.payload === undefined) return inspector.update(params.queue, params.id, body);
    // It would be stored in the clear, and workers would take it for a forgery.
    if ((await get(params)).unreadable?.code === 'MISSING_KEY') {
      throw new Refusal(409, 'MISSING_KEY', 'The payload is encrypted, and the dashboard lacks the key to replace it.');
    }
    await inspector.update(params.queue, params.id, { ...body, payload: payloadFrom(body.payload) });
  }

  function reschedule({ params, body }: Call<'queue' | 'id'>): Promise<void> {
    if (Object.keys(body).length !== 1) throw badRequest('delay', 'Give either delay or runAt.');
    return inspector.reschedule(params.queue, params.id, body);
  }

  const reasoned = { body: ['reason'] };
  return [
    route('GET /tasks/:id', ({ params }) => findEverywhere(params.id)),
    route('GET /queues/:queue/tasks', list, { query: [...FILTERS, ...PAGING, 'state', 'order', 'scanLimit'] }),
    route(
      'GET /queues/:queue/count',
      async ({ params, query, signal }) => ({
        count: await inspector.count(params.queue, query.state as TaskState, { ...filterIn(query, config), signal }),
      }),
      { query: [...FILTERS, 'state'] },
    ),
    route('GET /queues/:queue/tasks/:id', async ({ params }) => presenter.present(await get(params))),
    route('PATCH /queues/:queue/tasks/:id', update, { body: 'checked' }),
    route('DELETE /queues/:queue/tasks/:id', async ({ params }) => ({
      changed: await inspector.delete(params.queue, params.id),
    })),
    route('POST /queues/:queue/tasks/:id/run', ({ params }) => inspector.run(params.queue, params.id)),
    route('POST /queues/:queue/tasks/:id/reschedule', reschedule, { body: ['delay', 'runAt'] }),
    route(
      'POST /queues/:queue/tasks/:id/cancel',
      async ({ params, body }) => ({ changed: await inspector.cancel(params.queue, params.id, body.reason as string) }),
      reasoned,
    ),
    route(
      'POST /queues/:queue/tasks/:id/kill',
      ({ params, body }) => inspector.kill(params.queue, params.id, body.reason as string),
      reasoned,
    ),
  ];
}
