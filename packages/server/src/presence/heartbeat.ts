import { type ServerDescription, SYSTEM } from '@millrace/core/internal';
import type { Host } from '../host.js';
import type { Roster } from './roster.js';

const BEAT_EVERY = 15_000;
const LIFETIME = 3 * BEAT_EVERY;

/** Lists the server as alive, and passes on what the reply says. Gives the time until the next beat. */
export async function beat({ broker, hints, loops }: Host, roster: Roster, server: ServerDescription): Promise<number> {
  const reply = await broker.servers.heartbeat(server, LIFETIME);
  roster.reconcile(reply.queues);
  hints.emit('queues', reply.queues);
  if (reply.outbox) hints.emit('outbox', SYSTEM);
  if (reply.scheduleDueIn < Infinity) hints.emit('schedules', reply.scheduleDueIn);
  return loops.pace.poll(BEAT_EVERY);
}
