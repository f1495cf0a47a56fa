import type { Duration } from '@millrace/core';
import {
  checkInteger,
  checkKeys,
  checkOneOf,
  checkQueueName,
  checkText,
  invalid,
  parseDuration,
} from '@millrace/core/internal';

interface CommonRuleOptions {
  /** Watchers share an alert by this name. Default: made from the rule, such as `'depth above 1000'`. */
  name?: string;
  /** A queue, or a pattern such as `'tenant-*'`. Each queue has an alert of its own. Default: all. */
  queue?: string;
  /** For how long the condition must hold before anyone is told. Default: not at all. */
  for?: Duration;
  /** Overrides that of all alerts. */
  coolDown?: Duration;
}

/** A condition to be told of. */
export type AlertRule = CommonRuleOptions &
  (
    | { /** The number of pending tasks, or of dead letters. */ when: 'depth' | 'dead'; above: number }
    | { /** For how long the oldest pending task has been ready. */ when: 'age'; above: Duration }
    | {
        /** The share of attempts that failed, from 0 to 1. */
        when: 'errorRate';
        above: number;
        /** In whole minutes, to which the current one is added. Default 5 min. */
        window?: Duration;
        /** Fewer attempts than this in the window raise no alert. Default 10. */
        minAttempts?: number;
      }
    | { /** No server takes from a queue that has tasks to run, or that the rule names exactly. */ when: 'noWorkers' }
  );

/** A rule after checking. Durations are milliseconds. */
export interface Rule {
  name: string;
  when: AlertRule['when'];
  queue: string;
  above: number;
  lasting: number;
  coolDown: number;
  minutes: number;
  minAttempts: number;
}

const COMMON = ['when', 'name', 'queue', 'for', 'coolDown'];
const OWN = {
  depth: ['above'],
  dead: ['above'],
  age: ['above'],
  errorRate: ['above', 'window', 'minAttempts'],
  noWorkers: [],
};
const MINUTE = 60_000;

export function parseRules(rules: readonly AlertRule[], coolDown: number): Rule[] {
  if (!Array.isArray(rules) || rules.length === 0) {
    throw invalid('rules', rules, "must be a list of rules, such as [{ when: 'depth', above: 1000 }]");
  }
  const parsed = rules.map((rule, index) => parseRule(`rules[${index}]`, rule, coolDown));
  const index = parsed.findIndex(({ name }, i) => parsed.findIndex((other) => other.name === name) < i);
  if (index >= 0) throw invalid(`rules[${index}].name`, parsed[index]?.name, "must differ from every other rule's");
  return parsed;
}

function parseRule(path: string, given: AlertRule, coolDown: number): Rule {
  checkKeys(path, given, [...COMMON, ...OWN.errorRate]);
  const when = checkOneOf(`${path}.when`, given.when, Object.keys(OWN) as Rule['when'][]);
  const rule: CommonRuleOptions & Record<string, unknown> = { ...checkKeys(path, given, [...COMMON, ...OWN[when]]) };
  const { queue = '*', window = '5m', minAttempts = 10 } = rule;
  checkQueueName(typeof queue === 'string' ? queue.replaceAll('*', '_') : queue, `${path}.queue`);
  const above = parseThreshold(`${path}.above`, when, rule.above);
  const minutes = parseDuration(`${path}.window`, window) / MINUTE;
  if (!Number.isInteger(minutes) || minutes < 1 || minutes >= 1440) {
    throw invalid(`${path}.window`, window, "must be whole minutes and less than a day, such as '5m'");
  }
  const usualName = `${when}${when === 'noWorkers' ? '' : ` above ${rule.above}`}${queue === '*' ? '' : ` in ${queue}`}`;
  return {
    name: checkText(`${path}.name`, rule.name ?? usualName),
    when,
    queue,
    above,
    lasting: parseDuration(`${path}.for`, rule.for ?? 0),
    coolDown: parseDuration(`${path}.coolDown`, rule.coolDown ?? coolDown, 1),
    minutes,
    minAttempts: checkInteger(`${path}.minAttempts`, minAttempts, 1),
  };
}

function parseThreshold(path: string, when: Rule['when'], above: unknown): number {
  if (when === 'noWorkers') return 0;
  if (when === 'age') return parseDuration(path, above);
  if (when !== 'errorRate') return checkInteger(path, above, 0);
  if (typeof above === 'number' && above >= 0 && above < 1) return above;
  throw invalid(path, above, 'must be a share from 0 to below 1, such as 0.05 for 5%');
}
