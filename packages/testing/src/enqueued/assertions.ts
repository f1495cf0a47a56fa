import { AssertionError } from 'node:assert';
import type { Inspector } from '@millrace/client';
import type { TaskInfo } from '@millrace/core';
import { checkInteger, checkKeys } from '@millrace/core/internal';
import { MATCH_OPTIONS, misses, parseQuery, type TaskMatch, typeOf } from './query.js';
import { explain, type Finding } from './report.js';
import { survey } from './survey.js';

export async function findEnqueued(inspector: Inspector, task: unknown, match: TaskMatch): Promise<TaskInfo[]> {
  return matchesOf(await examine(inspector, typeOf(task), match));
}

/** Without a `count`, one or more. */
export async function assertCount(
  inspector: Inspector,
  task: unknown,
  match: TaskMatch,
  count: number | undefined,
): Promise<TaskInfo[]> {
  if (count !== undefined) checkInteger('count', count, 0);
  const type = typeOf(task);
  const findings = await examine(inspector, type, match);
  const found = matchesOf(findings);
  if (count === undefined ? found.length > 0 : found.length === count) return found;
  const wanted = count === undefined ? 'a task' : count === 0 ? 'no task' : count === 1 ? '1 task' : `${count} tasks`;
  throw new AssertionError({
    message: explain(wanted, type, match, findings),
    operator: 'fail',
    stackStartFn: assertCount,
  });
}

async function examine(inspector: Inspector, type: string, match: TaskMatch): Promise<Finding[]> {
  const query = parseQuery(type, checkKeys('the conditions', match, MATCH_OPTIONS));
  return (await survey(inspector, match.state)).map((task) => ({ task, misses: misses(query, task) }));
}

function matchesOf(findings: readonly Finding[]): TaskInfo[] {
  return findings.filter(({ misses }) => misses.length === 0).map(({ task }) => task);
}
