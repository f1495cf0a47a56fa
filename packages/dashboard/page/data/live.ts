import { LIVE_WINDOW } from '../../src/live/samples.js';
import { listenTo, loadSession } from './api.js';
import { Store, useStore } from './store.js';
import type { Failure, Sample, Snapshot, Stats } from './types.js';

const RETRY_AFTER = 2000;
const SILENCE = 20_000;

/** The latest figures, with all samples of the window. */
export const snapshot = new Store<Snapshot | undefined>(undefined);
/** Why the figures are not live. */
export const outage = new Store<string | undefined>(undefined);

let clockOffset = 0;

/** The time by Redis's clock, which made every time that is shown. */
export function now(): number {
  return Date.now() + clockOffset;
}

function accept(next: Snapshot): void {
  clockOffset = next.at - Date.now();
  const firstNew = next.samples[0]?.at ?? Number.POSITIVE_INFINITY;
  const isKept = ({ at }: Sample): boolean => at < firstNew && at > next.at - LIVE_WINDOW;
  snapshot.set({ ...next, samples: [...(snapshot.value?.samples.filter(isKept) ?? []), ...next.samples] });
  outage.set(undefined);
}

/** Keeps the figures live while the tab is visible: a browser has only six connections for a host. */
export function stayLive(): () => void {
  let source: EventSource | undefined;
  let timer: number | undefined;

  function stop(): void {
    source?.close();
    clearTimeout(timer);
  }
  function later(action: () => void, delay: number): void {
    clearTimeout(timer);
    timer = window.setTimeout(action, delay);
  }
  function expectMore(): void {
    later(lose, SILENCE + (snapshot.value?.interval ?? 0));
  }
  function lose(): void {
    stop();
    outage.set('The dashboard cannot be reached.');
    // A stream does not tell why it was refused. The session may have run out.
    loadSession().catch(() => {});
    later(connect, RETRY_AFTER);
  }
  function connect(): void {
    stop();
    if (document.hidden) return;
    source = listenTo('/live');
    source.onerror = lose;
    source.addEventListener('snapshot', ({ data }) => {
      accept(JSON.parse(data));
      expectMore();
    });
    source.addEventListener('failure', ({ data }) => {
      outage.set((JSON.parse(data) as Failure).message);
      expectMore();
    });
    expectMore();
  }

  connect();
  document.addEventListener('visibilitychange', connect);
  return () => {
    document.removeEventListener('visibilitychange', connect);
    stop();
    snapshot.set(undefined);
  };
}

export function useQueues(): Stats[] | undefined {
  return useStore(snapshot)?.queues;
}

export function sumOf<Item>(items: readonly Item[], of: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + of(item), 0);
}
