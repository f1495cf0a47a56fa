import type { Inspector, QueueStats, ServerInfo } from '@millrace/client';
import { patternMatcher } from '@millrace/core/internal';
import { workersOf } from '../workers.js';
import type { Rule } from './rules.js';

/** How one queue stands by one rule. */
export interface Measurement {
  rule: Rule;
  queue: string;
  /** By Redis's clock. */
  at: number;
  value: number;
  breached: boolean;
  /** The value in words. */
  summary: string;
}

type Finding = Pick<Measurement, 'value' | 'breached' | 'summary'>;

export async function measure(inspector: Inspector, rules: readonly Rule[]): Promise<Measurement[]> {
  const needsServers = rules.some(({ when }) => when === 'noWorkers');
  const [overview, servers] = await Promise.all([inspector.overview(), needsServers ? inspector.servers() : []]);
  const measurements: Measurement[] = [];
  for (const rule of rules) {
    const matches = patternMatcher(rule.queue);
    const queues = overview.filter(({ queue }) => matches(queue));
    // A queue that has never had a task is not listed, and may still lack its workers.
    if (queues.length === 0 && !rule.queue.includes('*')) queues.push(await inspector.stats(rule.queue));
    for (const stats of queues) {
      const finding =
        rule.when === 'errorRate' ? await errorRate(inspector, rule, stats) : fromStats(rule, stats, servers);
      measurements.push({ rule, queue: stats.queue, at: stats.at.getTime(), ...finding });
    }
  }
  return measurements;
}

function fromStats({ when, above, queue }: Rule, stats: QueueStats, servers: readonly ServerInfo[]): Finding {
  if (when === 'noWorkers') {
    const value = workersOf(stats, servers);
    const tasks = stats.pending + stats.active + stats.scheduled + stats.retry + stats.waiting + stats.aggregating;
    const summary = `${count(value, 'worker')} and ${count(tasks, 'task')} to run`;
    return { value, breached: value === 0 && (tasks > 0 || queue === stats.queue), summary };
  }
  if (when === 'age') {
    const value = stats.oldestPendingAge;
    const waited = stats.pending > 0 ? `a task that has waited ${seconds(value)}` : 'no pending task';
    return { value, breached: value > above, summary: `${waited} (the limit is ${seconds(above)})` };
  }
  const [value, noun] = when === 'dead' ? [stats.dead, 'dead letter'] : [stats.pending, 'pending task'];
  return { value, breached: value > above, summary: `${count(value, noun)} (the limit is ${above})` };
}

async function errorRate(inspector: Inspector, rule: Rule, { queue }: QueueStats): Promise<Finding> {
  let [failed, processed] = [0, 0];
  for (const minute of await inspector.history(queue, { count: rule.minutes + 1 })) {
    failed += minute.failed;
    processed += minute.processed;
  }
  const value = failed / (processed || 1);
  const share = `${percent(value)}, the limit is ${percent(rule.above)}`;
  const summary = `${failed} of ${count(processed, 'attempt')} fail in ${rule.minutes} min (${share})`;
  return { value, breached: processed >= rule.minAttempts && value > rule.above, summary: `had ${summary}` };
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

function seconds(milliseconds: number): string {
  return `${Number((milliseconds / 1000).toFixed(1))} s`;
}

function percent(share: number): string {
  return `${Number((share * 100).toFixed(1))}%`;
}
