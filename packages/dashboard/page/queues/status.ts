import { snapshot } from '../data/live.js';
import { wholeQueue } from '../data/place.js';
import type { Stats } from '../data/types.js';

export function statusOf({ queue, paused, heldUntil, pending, active }: Stats): { label: string; tone: string } {
  if (paused) return { label: 'Paused', tone: 'retry' };
  const isUnserved = snapshot.value?.warnings.some((it) => it.kind === 'no-worker' && wholeQueue(it.queue) === queue);
  if (isUnserved) return { label: 'No worker', tone: 'dead' };
  if (heldUntil) return { label: 'Held', tone: 'retry' };
  const isBusy = pending + active > 0 || snapshot.value?.samples.at(-1)?.queues.some(([name]) => name === queue);
  return isBusy ? { label: 'Running', tone: 'completed' } : { label: 'Idle', tone: 'cancelled' };
}
