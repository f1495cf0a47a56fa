import type { Host } from '../host.js';
import type { Loop } from '../loops/loop.js';

/** Delivers outboxes. Each has a loop while it has entries, so one whose target is down holds up no other. */
export function startCourier({ hints, loops, broker }: Host): void {
  const rounds = new Map<string, { loop: Loop; hinted: boolean }>();
  hints.on('outbox', (queue) => {
    const round = rounds.get(queue) ?? {
      hinted: true,
      loop: loops.add(`Delivering the outbox of '${queue}'`, async (signal) => {
        round.hinted = false;
        await broker.outbox.drain(queue, signal);
        if (!round.hinted && rounds.delete(queue)) void loops.remove(round.loop);
        return Infinity;
      }),
    };
    rounds.set(queue, round);
    round.hinted = true;
    // A loop that has failed keeps to its backoff.
    if (round.loop.error === undefined) round.loop.wake();
  });
}
