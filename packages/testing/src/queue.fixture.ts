import { defineTask } from '@millrace/client';
import { onTestFinished } from 'vitest';
import { createTestQueue, type TaskRun, type TestQueue, type TestQueueOptions } from './index.js';

export const START = Date.parse('2030-01-01T00:00:00Z');
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

export const job = defineTask<{ name: string }, unknown>('job');

export async function open(options: TestQueueOptions = {}): Promise<TestQueue> {
  const queue = await createTestQueue({ now: START, ...options });
  onTestFinished(() => queue.close());
  return queue;
}

/** Each run's milliseconds since the start. */
export function times(runs: readonly TaskRun[]): number[] {
  return runs.map(({ at }) => at.getTime() - START);
}

export function names(runs: readonly TaskRun[]): unknown[] {
  return runs.map(({ payload }) => (payload as { name: string }).name);
}
