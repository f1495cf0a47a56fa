import type { ComponentChildren } from 'preact';
import { address } from '../data/api.js';
import { snapshot, sumOf } from '../data/live.js';
import { here, place } from '../data/place.js';
import { useResource } from '../data/resource.js';
import { useStore } from '../data/store.js';
import { Segments } from '../ui/controls.js';
import { formatClock, formatDuration, formatShort } from '../ui/format.js';
import { Chart } from './chart.js';
import { type Figure, type History, liveSeries, storedSeries, waitingSeries } from './series.js';

const day = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
const minute = (at: number): string => formatClock(at).slice(0, 5);

const RANGES = [
  { name: 'Live', period: 'minute', count: 7, step: 1, unit: 'per second', formatTime: formatClock },
  { name: '1h', period: 'minute', count: 60, step: 1, unit: 'by minute', formatTime: minute },
  { name: '24h', period: 'minute', count: 1440, step: 15, unit: 'by 15 minutes', formatTime: minute },
  { name: '30d', period: 'day', count: 30, step: 1, unit: 'by day (UTC)', formatTime: day.format },
] as const;

function useRange() {
  const { range } = useStore(place).query;
  return RANGES.find(({ name }) => name === range) ?? RANGES[0];
}

export function RangePicker() {
  const range = useRange();
  const choices = RANGES.map((it) => ({
    label: it.name,
    href: here({ range: it === RANGES[0] ? undefined : it.name }),
    current: it === range,
  }));
  return <Segments label="Time range" choices={choices} />;
}

/** Throughput, failures and waiting time, of one queue or of all. */
export function Trends({ queue }: { queue?: string }) {
  const live = useStore(snapshot);
  const { period, count, step, unit, formatTime, name } = useRange();
  const path = address(queue ? '/queues/:queue/history' : '/history', { queue, period, count });
  const history = useResource<{ history: History }>(path, { every: 30_000 }).data?.history ?? [];
  if (!live) return null;

  const isLive = name === 'Live';
  const measure = (of: Figure) => {
    const series = isLive ? liveSeries(live, history, queue, of) : storedSeries(history, of, step);
    return { series, figure: isLive ? (series.points.at(-1)?.value ?? 0) : sumOf(history, (it) => it[of]) };
  };
  const [processed, failed] = [measure('processed'), measure('failed')];
  const share = processed.figure > 0 ? Math.round((1000 * failed.figure) / processed.figure) / 10 : 0;
  const [slowest] = live.queues
    .filter((stats) => queue === undefined || stats.queue === queue)
    .sort((a, b) => b.oldestPendingAge - a.oldestPendingAge);
  const age = slowest?.oldestPendingAge ?? 0;
  const counted = { formatValue: formatShort, formatTime };

  return (
    <div class="trends">
      <Trend
        title="Throughput"
        note={unit}
        figure={formatShort(processed.figure)}
        unit={isLive ? 'tasks/s' : `in ${name}`}
      >
        <Chart label="Throughput" tone="accent" {...processed.series} {...counted} />
      </Trend>
      <Trend
        title="Failures"
        note={unit}
        figure={`${share}%`}
        unit={`${formatShort(failed.figure)}${isLive ? '/s' : ` in ${name}`}`}
      >
        <Chart label="Failures" tone="dead" {...failed.series} {...counted} />
      </Trend>
      <Trend
        title="Waiting time"
        note="live"
        figure={formatDuration(age)}
        unit={age > 0 && !queue ? `in ${slowest?.queue}` : 'oldest pending'}
      >
        <Chart
          label="Waiting time"
          tone="waiting"
          isTime
          {...waitingSeries(live, queue)}
          formatValue={(value) => formatDuration(value, value < 1000 || value % 60_000 === 0 ? 1 : 2)}
          formatTime={formatClock}
        />
      </Trend>
    </div>
  );
}

function Trend(props: { title: string; note: string; figure: string; unit: string; children: ComponentChildren }) {
  return (
    <section class="card trend">
      <div class="spread">
        <h2>{props.title}</h2>
        <small>{props.note}</small>
      </div>
      <p class="figure">
        {props.figure} <small>{props.unit}</small>
      </p>
      {props.children}
    </section>
  );
}
