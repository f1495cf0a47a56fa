import type { Redis } from 'ioredis';
import { classify } from './failures.js';

export class Unreplicated extends Error {}

const latestWaits = new WeakMap<Redis, Promise<number>>();

/**
 * Gives the reply to a command that has just been sent, once replicas have what it wrote. WAIT covers all that was sent
 * before it over the same socket, and holds up all that follows. So calls share one where they can: with a replica
 * away, a WAIT for each would keep lease renewals waiting for many timeouts.
 */
export async function replicated<T>(redis: Redis, pending: Promise<T>, replicas: number, timeout: number): Promise<T> {
  const tooEarly = latestWaits.get(redis);
  const reply = await pending;
  if (latestWaits.get(redis) === tooEarly) latestWaits.set(redis, redis.wait(replicas, timeout));
  const confirmed = await (latestWaits.get(redis) as Promise<number>).catch((error: Error) => {
    if (classify(error) !== 'fatal') throw error;
    throw new Unreplicated(`WAIT failed: ${error.message}`);
  });
  if (confirmed < replicas) throw new Unreplicated(`${confirmed} of ${replicas} replicas confirmed the write`);
  return reply;
}
