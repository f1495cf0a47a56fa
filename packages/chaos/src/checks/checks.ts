import { batches, leaks, lost, phantoms, settledTwice, ticks, workflows } from './delivery.js';
import type { Check, Evidence } from './evidence.js';
import { delays, limits, order } from './flow.js';

const CHECKS = {
  'no confirmed task lost': lost,
  'none settled twice': settledTwice,
  'no refused task ran': phantoms,
  'no limit exceeded': limits,
  'no order broken': order,
  'no delay cut short': delays,
  'one task per tick': ticks,
  'each member in one batch': batches,
  'workflows whole and in order': workflows,
  'no key leaked': leaks,
  'no crash or stray error': ({ ledger }) => ledger.errors,
} satisfies Record<string, Check>;

export type Promised = keyof typeof CHECKS;

/** The violations of each promise. */
export function check(evidence: Evidence): Map<Promised, string[]> {
  return new Map(Object.entries(CHECKS).map(([promise, find]) => [promise as Promised, [...find(evidence)]]));
}
