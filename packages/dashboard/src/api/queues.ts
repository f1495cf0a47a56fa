import type { ErrorGroupOptions, HistoryOptions, Throughput } from '@millrace/client';
import { notFound } from '../http/errors.js';
import { DEFAULT_SCAN_LIMIT, FILTERS, filterIn, integerIn, PAGING, pageIn } from './query.js';
import { type Call, type Route, route, type Services } from './route.js';

const QUEUES_AT_ONCE = 16;

export function queueRoutes({ inspector, config }: Services): Route[] {
  /** The sum over the queues. */
  async function history(queues: string[], query: Call['query']): Promise<{ history: Throughput[] }> {
    const options = { period: query.period, count: integerIn(query, 'count') } as HistoryOptions;
    const sums = new Map<number, Throughput>();
    let length = 0;
    while (queues.length > 0) {
      const reads = queues.splice(0, QUEUES_AT_ONCE).map((queue) => inspector.history(queue, options));
      for (const periods of await Promise.all(reads)) {
        length = periods.length;
        for (const { start, processed, failed } of periods) {
          const sum = sums.get(+start) ?? { processed: 0, failed: 0 };
          sums.set(+start, { start, processed: sum.processed + processed, failed: sum.failed + failed });
        }
      }
    }
    // A minute may have ended between two reads.
    return { history: [...sums.values()].slice(-length) };
  }

  const span = { query: ['period', 'count'] };
  return [
    route('GET /queues', async () => ({ queues: await inspector.overview() })),
    route('GET /history', async ({ query }) => history(await inspector.queues(), query), span),
    route('GET /queues/:queue', ({ params }) => inspector.stats(params.queue)),
    route('GET /queues/:queue/history', ({ params, query }) => history([params.queue], query), span),
    route('POST /queues/:queue/pause', ({ params }) => inspector.pause(params.queue)),
    route('POST /queues/:queue/resume', ({ params }) => inspector.resume(params.queue)),
    route('PATCH /queues/:queue/limits', ({ params, body }) => inspector.setLimits(params.queue, body), {
      body: 'checked',
    }),
    route(
      'GET /queues/:queue/errors',
      ({ params, query, signal }) =>
        inspector.errorGroups(params.queue, {
          ...filterIn(query, config),
          state: query.state as ErrorGroupOptions['state'],
          scanLimit: integerIn(query, 'scanLimit') ?? DEFAULT_SCAN_LIMIT,
          signal,
        }),
      { query: [...FILTERS, 'state', 'scanLimit'] },
    ),

    route('GET /queues/:queue/keys', ({ params, query }) => inspector.keys(params.queue, pageIn(query)), {
      query: PAGING,
    }),
    route('GET /queues/:queue/keys/:key', async ({ params }) => {
      const key = await inspector.key(params.queue, params.key);
      if (!key) throw notFound('That key has no tasks, and is neither held nor paused.');
      return key;
    }),
    route('POST /queues/:queue/keys/:key/pause', ({ params }) => inspector.pauseKey(params.queue, params.key)),
    route('POST /queues/:queue/keys/:key/resume', ({ params }) => inspector.resumeKey(params.queue, params.key)),

    route('GET /queues/:queue/groups', ({ params, query }) => inspector.groups(params.queue, pageIn(query)), {
      query: PAGING,
    }),
    route('POST /queues/:queue/groups/:type/:group/flush', async ({ params }) => ({
      changed: await inspector.flushGroup(params.queue, params.type, params.group),
    })),
  ];
}
