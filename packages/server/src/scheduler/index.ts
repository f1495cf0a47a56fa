import { ScheduleStorage, SYSTEM } from '@millrace/core/internal';
import type { Host } from '../host.js';
import { type DeclaredSchedules, storeDeclaredSchedules } from './declared.js';
import { fireDueSchedules } from './ticker.js';

export { checkDeclaredSchedules, type DeclaredSchedules } from './declared.js';

/** `server.start()` waits for it, and fails if it does. The heartbeat that follows says when a schedule is due. */
export async function startScheduler(host: Host, declared: DeclaredSchedules): Promise<void> {
  const storage = new ScheduleStorage(host.broker.connection);
  // First, or a tick that is due would get the task of the deploy before.
  await storeDeclaredSchedules(declared, storage, host);
  const loop = host.loops.add('The scheduler', async () => {
    const { posted, dueIn } = await fireDueSchedules(storage, host.reporter);
    if (posted) host.hints.emit('outbox', SYSTEM);
    return dueIn;
  });
  host.hints.on('schedules', (inMs) => loop.wake(inMs));
}
