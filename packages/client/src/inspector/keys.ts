import { checkText, type KeyReading } from '@millrace/core/internal';
import { pageAcrossParts } from './paging.js';
import type { KeyInfo, KeyPage } from './queue-types.js';
import { mapInTurn, type Scope } from './scope.js';
import type { PageOptions } from './task-types.js';

export async function listKeys(scope: Scope, queue: string, options: PageOptions): Promise<KeyPage> {
  const [keys, cursor] = await pageAcrossParts(scope, queue, options, /^\d{0,19}$/, async (part, limit, cursor) => {
    const page = await scope.gauges.keys(part, cursor ?? '0', limit);
    return [page.keys.map((key) => describeKey(part, key)), page.cursor === '0' ? null : page.cursor];
  });
  return { keys, cursor };
}

export async function findKey(scope: Scope, queue: string, key: string): Promise<KeyInfo | null> {
  checkText('key', key);
  const found = await mapInTurn(await scope.parts(queue), async (part) => {
    const reading = await scope.gauges.key(part, key);
    return reading ? [describeKey(part, reading)] : [];
  });
  // A paused key is in every partition, and its tasks are in one.
  return found.flat().sort((a, b) => b.pending + b.active - a.pending - a.active)[0] ?? null;
}

/** Only producers know how many partitions there are, and so which one is the key's. */
export async function pauseKey(scope: Scope, queue: string, key: string, paused: boolean): Promise<void> {
  checkText('key', key);
  await mapInTurn(await scope.parts(queue), (part) => scope.broker.queues.pauseKey(part, key, paused));
}

function describeKey(queue: string, { heldUntil, ...reading }: KeyReading): KeyInfo {
  return { queue, ...reading, ...(heldUntil !== undefined && { heldUntil: new Date(heldUntil) }) };
}
