import { MillraceError } from '@millrace/core';
import {
  checkBoolean,
  checkFunction,
  checkKeys,
  demolishQueue,
  type QueueReading,
  show,
  WorkflowStorage,
} from '@millrace/core/internal';
import { checkSignal } from './paging.js';
import type { DeleteQueueOptions } from './queue-types.js';
import { mapInTurn, type Scope } from './scope.js';

/** How many tasks may arrive during a deletion before it gives up. */
const LATECOMERS = 10_000;

const OBSTACLES = {
  active: 'it has running tasks. Pause it, and cancel them or wait until they have ended',
  occupied: 'it has tasks or running workflows. Give force: true to delete them too',
  growing: 'tasks keep arriving. Stop its producers and schedules first',
};

function refusal(queue: string, obstacle: keyof typeof OBSTACLES): MillraceError {
  const message = `The queue ${show(queue)} cannot be deleted, because ${OBSTACLES[obstacle]}.`;
  return new MillraceError('WRONG_STATE', message, { value: queue });
}

export async function deleteQueue(scope: Scope, queue: string, options: DeleteQueueOptions): Promise<void> {
  const { force = false, onProgress } = checkKeys('the options of deleteQueue', options, [
    'force',
    'onProgress',
    'signal',
  ]);
  checkBoolean('force', force);
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  const signal = checkSignal(options.signal);

  const parts = await scope.parts(queue);
  const readings = await mapInTurn(parts, (part) => scope.gauges.read(part));
  const total = readings.reduce((sum, reading) => sum + countTasks(reading), 0);
  if (readings.some(({ counts }) => counts.active > 0)) throw refusal(queue, 'active');
  const workflows = new WorkflowStorage(scope.broker.connection);
  const running = await mapInTurn(parts, (part) => workflows.list(part, 'running', '', 1));
  if (!force && total + running.flat().length > 0) throw refusal(queue, 'occupied');

  let done = 0;
  const demolish = async (part: string): Promise<void> => {
    await workflows.deleteAll(part);
    for (;;) {
      signal?.throwIfAborted();
      const step = await demolishQueue(scope.broker, part, force);
      if (step === 'gone') return;
      if (typeof step === 'string') throw refusal(queue, step);
      done += step;
      if (done > total + LATECOMERS) throw refusal(queue, 'growing');
      if (step > 0) onProgress?.({ phase: 'changing', done, total: Math.max(done, total), changed: done });
    }
  };
  for (const [index, part] of parts.entries()) {
    // Otherwise servers would start the tasks that the deletion has not reached yet.
    const pauses = total > 0 && readings[index]?.meta.paused === undefined;
    if (pauses) await scope.broker.queues.configure(part, { paused: 1 });
    await demolish(part).catch(async (error: unknown) => {
      if (pauses) await scope.broker.queues.configure(part, { paused: null });
      throw error;
    });
  }
}

function countTasks({ counts }: QueueReading): number {
  return Object.values(counts).reduce((sum, count) => sum + count, 0);
}
