import { once } from 'node:events';
import type { Inspector, InspectorWarning, QueueStats } from '@millrace/client';
import { explain } from '../http/errors.js';
import type { EventSink } from '../http/streams.js';
import type { Config } from '../options.js';
import { LIVE_WINDOW, type Moment, type Sample, sampleBetween } from './samples.js';

/** A burst of changes causes no more reads than this allows. */
const MIN_GAP = 100;

export interface Snapshot {
  /** Redis's clock, in milliseconds since 1970. */
  at: number;
  /** The milliseconds between snapshots. */
  interval: number;
  queues: QueueStats[];
  warnings: InspectorWarning[];
  servers: { count: number; active: number; concurrency: number };
  /** Those that this stream has not had yet. */
  samples: Sample[];
}

/**
 * Reads the figures once for all who watch, and not at all while nobody does. It polls, because listening to task
 * events would slow every worker down for as long as a tab is open.
 */
export class Feed {
  readonly #inspector: Inspector;
  readonly #config: Config;
  /** Each with the time of the last sample that it was sent. */
  readonly #viewers = new Map<EventSink, number>();
  #samples: Sample[] = [];
  #baseline: Moment | undefined;
  #timer: NodeJS.Timeout | undefined;
  #reading = false;
  #stale = false;
  #lastRead = Number.NEGATIVE_INFINITY;

  constructor(inspector: Inspector, config: Config) {
    this.#inspector = inspector;
    this.#config = config;
  }

  /** Resolves when the stream has ended. */
  async serve(sink: EventSink): Promise<void> {
    this.#viewers.set(sink, 0);
    this.refresh();
    await once(sink.signal, 'abort');
    this.#viewers.delete(sink);
    if (this.#viewers.size === 0) clearTimeout(this.#timer);
  }

  /** Reads soon, because something has changed. */
  refresh(): void {
    if (this.#reading) this.#stale = true;
    else this.#schedule(this.#lastRead + MIN_GAP - performance.now());
  }

  #schedule(delay: number): void {
    clearTimeout(this.#timer);
    if (this.#viewers.size > 0) this.#timer = setTimeout(() => this.#tick(), Math.max(0, delay));
  }

  async #tick(): Promise<void> {
    [this.#reading, this.#stale] = [true, false];
    try {
      const snapshot = await this.#read();
      for (const [sink, sent] of this.#viewers) {
        if (sink.behind) continue;
        sink.send('snapshot', { ...snapshot, samples: this.#samples.filter(({ at }) => at > sent) });
        this.#viewers.set(sink, this.#samples.at(-1)?.at ?? 0);
      }
    } catch (error) {
      const [, failure] = explain(error, 'GET /api/live', this.#config.logger);
      for (const sink of this.#viewers.keys()) if (!sink.behind) sink.send('failure', failure);
    }
    [this.#reading, this.#lastRead] = [false, performance.now()];
    this.#schedule(this.#stale ? MIN_GAP : this.#config.refreshInterval);
  }

  async #read(): Promise<Omit<Snapshot, 'samples'>> {
    const inspector = this.#inspector;
    const [queues, warnings, servers] = await Promise.all([
      inspector.overview(),
      inspector.warnings(),
      inspector.servers(),
    ]);
    const at = queues[0]?.at.getTime() ?? Date.now();
    this.#sample({ at, queues });
    const sum = (name: 'active' | 'concurrency'): number => servers.reduce((total, it) => total + it[name], 0);
    const capacity = { count: servers.length, active: sum('active'), concurrency: sum('concurrency') };
    return { at, interval: this.#config.refreshInterval, queues, warnings, servers: capacity };
  }

  #sample(moment: Moment): void {
    const span = moment.at - (this.#baseline?.at ?? 0);
    // A rate over a very short span is noise.
    if (span >= 0 && span < this.#config.refreshInterval / 2) return;
    this.#samples = this.#samples.filter(({ at }) => at > moment.at - LIVE_WINDOW && at < moment.at);
    if (this.#baseline && span > 0 && span < LIVE_WINDOW) this.#samples.push(sampleBetween(this.#baseline, moment));
    this.#baseline = moment;
  }
}
