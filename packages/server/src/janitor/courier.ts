import type { Host } from '../host.js';
import type { Loop } from '../loops/loop.js';

/**
 * Delivers outboxes. Each has a loop while it has entries, and so has each target that did not take its entries. So a
 * queue that is down or refuses holds up no other.
 */
export function startCourier({ hints, loops, broker }: Host): void {
  const rounds = new Map<string, { loop: Loop; hinted: boolean }>();

  function request(name: string, deliver: (signal: AbortSignal) => Promise<unknown>): void {
    const round = rounds.get(name) ?? {
      hinted: true,
      loop: loops.add(name, async (signal) => {
        round.hinted = false;
        await deliver(signal);
        if (!round.hinted && rounds.delete(name)) void loops.remove(round.loop);
        return Infinity;
      }),
    };
    rounds.set(name, round);
    round.hinted = true;
    // A loop that has failed keeps to its backoff.
    if (round.loop.error === undefined) round.loop.wake();
  }

  hints.on('outbox', (queue) => {
    const name = `Delivering the outbox of '${queue}'`;
    const onParked = (target: string): void => {
      request(`${name} to '${target}'`, (signal) => broker.outbox.unpark(queue, target, signal));
    };
    request(name, (signal) => broker.outbox.forward(queue, signal, onParked));
  });
}
