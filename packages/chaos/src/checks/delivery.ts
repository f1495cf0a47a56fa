import { STAGES } from '../load/tasks.js';
import { type Evidence, hasSucceeded, settledRuns } from './evidence.js';

export function* lost({ ledger }: Evidence): Iterable<string> {
  for (const story of ledger.stories.values()) {
    const owed = story.answer === 'confirmed' || story.runs.length > 0;
    if (owed && story.kind !== 'member' && !hasSucceeded(story)) yield `${story.name} never ran to its end`;
  }
}

export function* settledTwice({ ledger, remains }: Evidence): Iterable<string> {
  let succeeded = 0;
  for (const story of ledger.stories.values()) {
    const completions = settledRuns(story).filter((run) => run.succeeded).length;
    if (completions > 1) yield `${story.name} completed ${completions} times`;
    if (hasSucceeded(story)) succeeded++;
  }
  // A worker may die between Redis's acceptance and its own note of it. Redis's count covers those.
  if (remains.completions !== succeeded) yield `Redis counts ${remains.completions} completions for ${succeeded} tasks`;
}

export function* phantoms({ ledger }: Evidence): Iterable<string> {
  for (const { name, kind, answer, runs } of ledger.stories.values()) {
    if (runs.length === 0 || kind === 'tick' || kind === 'batch') continue;
    if (answer === 'refused') yield `${name} ran, although its producer was told that it was not stored`;
    if (answer === undefined) yield `${name} ran, although nobody sent it`;
  }
}

export function* ticks({ ledger, ticks: expected }: Evidence): Iterable<string> {
  const ran = new Set(ledger.byKey('tick').keys());
  for (const time of expected) if (!ran.delete(String(time))) yield `The tick at ${time} has no task`;
  for (const time of ran) yield `A task ran for ${time}, which is no tick`;
}

export function* batches({ ledger }: Evidence): Iterable<string> {
  const counts = new Map<string, number>();
  for (const members of ledger.batches.values()) {
    for (const name of members) counts.set(name, (counts.get(name) ?? 0) + 1);
    if (new Set(members.map((name) => ledger.stories.get(name)?.key)).size > 1) yield `${members} are of two groups`;
  }
  for (const { name, answer } of [...ledger.byKey('member').values()].flat()) {
    const count = counts.get(name) ?? 0;
    const allowed = answer === 'confirmed' ? [1] : answer === 'maybe' ? [0, 1] : [0];
    if (!allowed.includes(count)) yield `${name} (${answer}) is in ${count} batches`;
  }
}

export function* workflows({ ledger }: Evidence): Iterable<string> {
  for (const [workflow, steps] of ledger.byKey('step')) {
    if (!steps.some((step) => step.runs.length > 0)) continue;
    if (steps.filter(hasSucceeded).length !== STAGES.flat().length) yield `Only a part of ${workflow} ran`;
    let readyAt = 0;
    for (const stage of STAGES) {
      const own = steps.filter(({ item }) => stage.includes(item));
      for (const { name, runs } of own) if (runs.some((run) => run.startedAt < readyAt)) yield `${name} ran too soon`;
      const ends = own.map((step) => {
        const successes = step.runs.filter((run) => run.succeeded);
        const accepted = successes.filter((run) => run.settledAt !== undefined);
        return Math.min(...(accepted.length > 0 ? accepted : successes).map((run) => run.endedAt as number));
      });
      readyAt = Math.max(...ends);
    }
  }
}

export function* leaks({ remains }: Evidence): Iterable<string> {
  for (const [state, count] of Object.entries(remains.unfinished)) yield `${count} tasks are left in ${state}`;
  for (const key of remains.keys) yield `${key} is left`;
}
