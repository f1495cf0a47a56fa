import type { ComponentChildren } from 'preact';
import { useQueues } from '../data/live.js';
import { here, href, type Query, wholeQueue } from '../data/place.js';
import type { Stats } from '../data/types.js';
import { formatShort } from '../ui/format.js';
import { Icon } from '../ui/icon.js';
import { Card, Loading } from '../ui/layout.js';
import { Pager } from '../ui/table.js';

/** Each is a read of its own, so the others are left to a link. */
const QUEUES_SHOWN = 6;

interface ByQueueProps {
  query: Query;
  count(stats: Stats): number;
  empty: ComponentChildren;
  children(stats: Stats): ComponentChildren;
}

/** A section for each queue that has something to show, or for the one in the link. */
export function ByQueue({ query, count, empty, children }: ByQueueProps) {
  const queues = useQueues();
  if (!queues) return <Loading />;
  const chosen = query.queue && wholeQueue(query.queue);
  const having = queues.filter((stats) => count(stats) > 0 && (!chosen || stats.queue === chosen));
  // The fullest are chosen, but shown by name, so that they keep their places as the counts change.
  const fullest = having.toSorted((a, b) => count(b) - count(a)).slice(0, QUEUES_SHOWN);
  const others = having.filter((stats) => !fullest.includes(stats));
  return (
    <>
      {chosen && (
        <div class="applied">
          <a href={here({ queue: undefined })} title="Show all queues">
            <span class="muted">Queue</span> {chosen}
            <Icon name="close" />
          </a>
        </div>
      )}
      {having.length === 0 && <Card>{empty}</Card>}
      {having.filter((stats) => fullest.includes(stats)).map(children)}
      {others.length > 0 && (
        <nav class="applied" aria-label="More queues">
          {others.map((stats) => (
            <a key={stats.queue} href={here({ queue: stats.queue })}>
              {stats.queue} <span class="muted">{formatShort(count(stats))}</span>
            </a>
          ))}
        </nav>
      )}
    </>
  );
}

/** A link has room for one cursor, so paging on means choosing the queue. */
export function QueuePager(props: { section: string; queue: string; query: Query; next: string | null }) {
  const { section, queue, query, next } = props;
  if (query.queue) return <Pager next={next} />;
  return next ? (
    <footer class="pager">
      <a href={href([section], { queue })}>All of {queue}</a>
    </footer>
  ) : null;
}
