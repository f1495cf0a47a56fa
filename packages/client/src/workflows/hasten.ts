import type { Broker } from '@millrace/core/internal';

const BASE_PATIENCE = 1000;
const PATIENCE_PER_TASK = 0.1;

/**
 * Delivers a queue's outbox for a while, so that a change shows even if no server is running. The change is safe
 * already, and any server finishes what is left, so this never fails.
 */
export async function hasten(broker: Broker, queue: string, tasks: number = 0): Promise<void> {
  const patience = AbortSignal.timeout(Math.ceil(BASE_PATIENCE + tasks * PATIENCE_PER_TASK));
  await broker.outbox.drain(queue, patience).catch(() => {});
}
