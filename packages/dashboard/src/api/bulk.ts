import type { BulkOptions, TaskState } from '@millrace/client';
import { checkOneOf, MillraceError } from '@millrace/core/internal';
import { badRequest } from '../http/errors.js';
import type { Exchange } from '../http/exchange.js';
import { checkFilter } from './query.js';
import { type Call, type Route, route, type Services } from './route.js';

const ACTIONS = ['run', 'cancel', 'kill', 'delete'] as const;
const PROGRESS_EVERY = 100;

type Watching = Pick<BulkOptions, 'onProgress' | 'signal'>;

export function bulkRoutes({ inspector, streams, feed, config }: Services): Route[] {
  /** Answers at the end, or with a stream of progress if the caller accepts one. It stops if the caller goes. */
  function runLong(exchange: Exchange, work: (watching: Watching) => Promise<object>): unknown {
    if (!exchange.headers.get('accept')?.includes('text/event-stream')) return work({ signal: exchange.signal });
    return streams.open(exchange, async (sink) => {
      let next = 0;
      const onProgress: Watching['onProgress'] = (progress) => {
        if (sink.behind || performance.now() < next) return;
        next = performance.now() + PROGRESS_EVERY;
        sink.send('progress', progress);
      };
      sink.send('done', await work({ onProgress, signal: sink.signal }).finally(() => feed.refresh()));
    });
  }

  function changeAll({ exchange, params, body }: Call<'queue'>): unknown {
    const method = `${checkOneOf('action', body.action, ACTIONS)}All` as const;
    const filter = checkFilter(body.filter === undefined ? {} : body.filter, config);
    const reason = body.reason === undefined ? {} : { reason: body.reason as string };
    return runLong(exchange, async (watching) => {
      const options = { ...filter, ...reason, ...watching };
      return { changed: await inspector[method](params.queue, body.state as TaskState, options).catch(nameState) };
    });
  }

  function deleteQueue({ exchange, params, query }: Call<'queue'>): unknown {
    const force = checkOneOf('force', query.force ?? 'false', ['true', 'false']) === 'true';
    return runLong(exchange, async (watching) => {
      await inspector.deleteQueue(params.queue, { force, ...watching });
      return { ok: true };
    });
  }

  return [
    route('POST /queues/:queue/bulk', changeAll, { body: ['action', 'state', 'filter', 'reason'] }),
    route('DELETE /queues/:queue', deleteQueue, { query: ['force'] }),
  ];
}

/** The Inspector names this field in words. */
function nameState(error: unknown): never {
  throw error instanceof MillraceError && error.path?.startsWith('The state')
    ? badRequest('state', error.message)
    : error;
}
