import { checkQueueOrPartition, checkText } from '@millrace/core/internal';
import type { EventSink } from '../http/streams.js';
import { type Call, type Route, route, type Services } from './route.js';

export function systemRoutes({ inspector, feed, streams }: Services): Route[] {
  async function relayEvents({ queue, type }: Call['query'], sink: EventSink): Promise<void> {
    const events = await inspector.events({ queue, type, signal: sink.signal });
    sink.send('ready', {});
    let [skipped, reported] = [0, 0];
    for await (const event of events) {
      if (sink.behind) {
        skipped++;
        continue;
      }
      const dropped = skipped + events.dropped;
      if (dropped > reported) sink.send('dropped', { count: dropped - reported });
      reported = dropped;
      sink.send('task', event);
    }
  }

  return [
    route('GET /health', async () => void (await inspector.queues()), { open: true }),
    route('GET /servers', async () => ({ servers: await inspector.servers() })),
    route('GET /warnings', async () => ({ warnings: await inspector.warnings() })),
    route('GET /redis', () => inspector.redis()),
    route('GET /live', ({ exchange }) => streams.open(exchange, (sink) => feed.serve(sink))),
    route(
      'GET /events',
      ({ exchange, query }) => {
        // Checked here, while the answer can still be a 400.
        if (query.queue !== undefined) checkQueueOrPartition(query.queue);
        if (query.type !== undefined) checkText('type', query.type);
        return streams.open(exchange, (sink) => relayEvents(query, sink));
      },
      { query: ['queue', 'type'] },
    ),
  ];
}
