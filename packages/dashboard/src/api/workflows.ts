import type { WorkflowState } from '@millrace/client';
import { show } from '@millrace/core/internal';
import { notFound } from '../http/errors.js';
import { integerIn, PAGING, pageIn } from './query.js';
import { type Route, route, type Services } from './route.js';

export function workflowRoutes({ inspector: { workflows } }: Services): Route[] {
  return [
    route(
      'GET /workflows',
      ({ query }) => workflows.list({ ...pageIn(query), queue: query.queue, state: query.state as WorkflowState }),
      { query: [...PAGING, 'queue', 'state'] },
    ),
    route(
      'GET /queues/:queue/workflows/:id',
      async ({ params, query }) => {
        const workflow = await workflows.get(params, { limit: integerIn(query, 'limit') });
        if (!workflow) throw notFound(`There is no workflow ${show(params.id)} in queue ${show(params.queue)}.`);
        return workflow;
      },
      { query: ['limit'] },
    ),
    route(
      'POST /queues/:queue/workflows/:id/cancel',
      async ({ params, body }) => ({ changed: await workflows.cancel(params, body.reason as string) }),
      { body: ['reason'] },
    ),
    route('DELETE /queues/:queue/workflows/:id', async ({ params }) => ({ changed: await workflows.delete(params) })),
  ];
}
