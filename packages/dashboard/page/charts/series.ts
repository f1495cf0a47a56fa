import type { Throughput } from '@millrace/client';
import { LIVE_WINDOW } from '../../src/live/samples.js';
import { sumOf } from '../data/live.js';
import type { Reading, Sample, Snapshot, Wire } from '../data/types.js';
import type { Series } from './chart.js';

const MINUTE = 60_000;
const SMOOTHING = 6000;

export type History = Wire<Throughput>[];
export type Figure = 'processed' | 'failed';

export function readingOf(sample: Sample, queue: string | undefined): Reading {
  if (queue === undefined) return sample.all;
  const [, processed = 0, failed = 0, waiting = 0] = sample.queues.find(([name]) => name === queue) ?? [];
  return [processed, failed, waiting];
}

/** Attempts per second over the last few seconds up to each sample, since single samples jump about. */
export function ratesOf(samples: Sample[], queue: string | undefined, figure: Figure): number[] {
  const counts = samples.map((sample) => readingOf(sample, queue)[figure === 'processed' ? 0 : 1] * sample.span);
  let first = 0;
  return samples.map(({ at }, index) => {
    while ((samples[first] as Sample).at <= at - SMOOTHING) first++;
    return sumOf(counts.slice(first, index + 1), Number) / sumOf(samples.slice(first, index + 1), ({ span }) => span);
  });
}

/** The time before anyone watched is filled in with each minute's average. */
export function liveSeries({ at, samples }: Snapshot, minutes: History, queue: string | undefined, of: Figure): Series {
  const [from, watchedFrom] = [at - LIVE_WINDOW, samples[0]?.at ?? at];
  const earlier = minutes
    .map((minute) => ({ at: Date.parse(minute.start) + MINUTE, value: minute[of] / 60 }))
    .filter((point) => point.at > from && point.at < watchedFrom);
  const lead = earlier[0] ? [{ at: from, value: earlier[0].value }] : [];
  const rates = ratesOf(samples, queue, of);
  const watched = samples.map((sample, index) => ({ at: sample.at, value: rates[index] as number }));
  return { from, to: at, points: [...lead, ...earlier, ...watched] };
}

/** Waiting time is not stored, so its chart reaches back only as far as someone has watched. */
export function waitingSeries({ at, samples }: Snapshot, queue: string | undefined): Series {
  const points = samples.map((sample) => ({ at: sample.at, value: readingOf(sample, queue)[2] }));
  return { from: Math.min(at - MINUTE / 2, points[0]?.at ?? at), to: at, points };
}

/** Each point sums `step` periods. */
export function storedSeries(history: History, of: Figure, step: number): Series {
  const points = history.flatMap(({ start }, index) =>
    index % step ? [] : [{ at: Date.parse(start), value: sumOf(history.slice(index, index + step), (it) => it[of]) }],
  );
  return { from: points[0]?.at ?? 0, to: points.at(-1)?.at ?? 1, points };
}
