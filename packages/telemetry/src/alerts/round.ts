import { createHash, randomUUID } from 'node:crypto';
import { MillraceError } from '@millrace/core';
import { type AlertClaim, type AlertStorage, show } from '@millrace/core/internal';
import type { Measurement } from './measure.js';
import type { Alert, Receiver } from './receivers.js';

export interface RoundSettings {
  storage: AlertStorage;
  prefix: string;
  /** For one notice. */
  sendTimeout: number;
  /** How long other watchers leave a notice to this one. */
  holdFor: number;
  onError(error: unknown): void;
}

/** Bounds a script, and the requests that a receiver has to take at once. */
const BATCH = 20;

/** Sends one receiver the notices that are due and that no other watcher is sending. Gives those that it took. */
export async function tell(
  receiver: Receiver,
  measurements: readonly Measurement[],
  settings: RoundSettings,
): Promise<Alert[]> {
  const holder = randomUUID();
  const sent: Alert[] = [];
  for (let start = 0; start < measurements.length; start += BATCH) {
    const batch = new Map(
      measurements.slice(start, start + BATCH).map((one) => [`${receiver.name} ${one.queue} ${one.rule.name}`, one]),
    );
    const readings = [...batch].map(([name, { at, breached, rule }]) => {
      return { name, at, breached, lasting: rule.lasting, coolDown: rule.coolDown };
    });
    const deliver = async (claim: AlertClaim): Promise<void> => {
      const measurement = batch.get(claim.name) as Measurement;
      const alert = alertOf(claim, measurement, settings.prefix);
      const delivered = await send(receiver, alert, settings);
      if (delivered) sent.push(alert);
      await settings.storage.settle(holder, claim, delivered, measurement.rule.coolDown).catch(settings.onError);
    };
    await Promise.all((await settings.storage.claim(holder, settings.holdFor, readings)).map(deliver));
  }
  return sent;
}

async function send(receiver: Receiver, alert: Alert, { sendTimeout, onError }: RoundSettings): Promise<boolean> {
  const sending = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      const message = `The alert ${show(alert.rule)} was not taken within ${sendTimeout} ms. It is sent again.`;
      timer = setTimeout(() => reject(new MillraceError('ALERT_FAILED', message)), sendTimeout);
      Promise.resolve(receiver.send(alert, sending.signal)).then(resolve, reject);
    });
    return true;
  } catch (error) {
    sending.abort();
    onError(error);
    return false;
  } finally {
    clearTimeout(timer);
  }
}

function alertOf(claim: AlertClaim, { rule, queue, at, value, summary }: Measurement, prefix: string): Alert {
  const { status, since, after } = claim;
  const identity = JSON.stringify([prefix, rule.name, queue, status, since, after]);
  return {
    id: createHash('sha256').update(identity).digest('hex').slice(0, 24),
    status,
    rule: rule.name,
    when: rule.when,
    prefix,
    queue,
    value,
    threshold: rule.above,
    since: new Date(since),
    at: new Date(at),
    text: `${status === 'firing' ? 'Alert' : 'Resolved'}: the queue ${show(queue)} has ${summary}.`,
  };
}
