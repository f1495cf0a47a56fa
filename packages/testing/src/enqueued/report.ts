import { inspect } from 'node:util';
import type { TaskInfo } from '@millrace/core';
import { nearest, show } from '@millrace/core/internal';
import type { TaskMatch } from './query.js';

export interface Finding {
  task: TaskInfo;
  /** The conditions that it does not meet. */
  misses: string[];
}

const MAX_SHOWN = 20;
const MAX_VALUE = 400;

/** Says what was wanted and lists what is queued, the nearest misses first. */
export function explain(wanted: string, type: string, match: TaskMatch, findings: readonly Finding[]): string {
  const found = findings.filter(({ misses }) => misses.length === 0).length;
  const conditions = Object.keys(match).length > 0 ? ` with ${print(match)}` : '';
  const kind = type === '*' ? '' : ` of type ${show(type)}`;
  const head = `Expected ${wanted}${kind}${conditions}, but found ${found || 'none'}.`;
  if (findings.length === 0) return `${head}\n\nNothing is queued.`;

  const distance = ({ misses }: Finding): number => (misses[0] === 'type' ? 100 : misses.length);
  const sorted = findings.toSorted((a, b) => distance(a) - distance(b));
  const lines = sorted.slice(0, MAX_SHOWN).flatMap((finding) => describe(finding, match));
  if (sorted.length > MAX_SHOWN) lines.push(`  ... and ${sorted.length - MAX_SHOWN} more`);
  const types = [...new Set(findings.map(({ task }) => task.type))];
  const guess = sorted[0]?.misses[0] === 'type' && !type.includes('*') ? nearest(type, types) : undefined;
  return [`${head}${guess ? ` Did you mean ${show(guess)}?` : ''}`, '', 'Queued:', ...lines].join('\n');
}

function describe({ task, misses }: Finding, match: TaskMatch): string[] {
  const delay = task.runAt.getTime() - task.enqueuedAt.getTime();
  const when = `${task.runAt.toISOString()}${delay > 0 ? ` (delay ${inUnits(delay)})` : ''}`;
  const verdict = misses.length === 0 ? ': matches' : misses[0] === 'type' ? '' : `: differs in ${misses.join(', ')}`;
  const asked = (['priority', 'key', 'group', 'metadata'] as const).filter((name) => match[name] !== undefined);
  return [
    `  ${task.type} in ${task.queue}, ${task.state}, runAt ${when}${verdict}`,
    `    payload: ${task.unreadable ? `unreadable (${task.unreadable.code})` : print(task.payload)}`,
    ...asked.map((name) => `    ${name}: ${print(task[name])}`),
  ];
}

function print(value: unknown): string {
  const text = inspect(value, {
    depth: 6,
    maxStringLength: 120,
    maxArrayLength: 20,
    breakLength: Infinity,
    compact: true,
  });
  return text.length > MAX_VALUE ? `${text.slice(0, MAX_VALUE)}...` : text;
}

function inUnits(milliseconds: number): string {
  let [rest, text] = [milliseconds, ''];
  for (const [unit, length] of Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 })) {
    if (rest >= length) text += `${Math.floor(rest / length)}${unit}`;
    rest %= length;
  }
  return text;
}
