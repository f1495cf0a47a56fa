import { ScheduleStorage, SYSTEM } from '@millrace/core/internal';
import type { Host } from '../host.js';
import { type DeclaredSchedules, storeDeclaredSchedules } from './declared.js';
import { fireDueSchedules } from './ticker.js';

export { checkDeclaredSchedules, type DeclaredSchedules } from './declared.js';

/** Listens for hints before its first await. `server.start()` waits for it, and fails if it does. */
export async function startScheduler(host: Host, declared: DeclaredSchedules): Promise<void> {
  const storage = new ScheduleStorage(host.broker.connection);
  const loop = host.loops.add('scheduler', async () => {
    const { posted, dueIn } = await fireDueSchedules(storage, host.reporter);
    if (posted) host.hints.emit('outbox', SYSTEM);
    return dueIn;
  });
  // Until the declared schedules are stored, a due tick would get the task of the deploy before.
  let dueAt = Infinity;
  const remember = (inMs: number): void => {
    dueAt = Math.min(dueAt, performance.now() + inMs);
  };
  host.hints.on('schedules', remember);
  const changed = await storeDeclaredSchedules(declared, storage, host);
  host.hints.off('schedules', remember).on('schedules', (inMs) => loop.wake(inMs));
  loop.wake(changed ? 0 : dueAt - performance.now());
}
