import { checkKeys, checkText, Draft, invalid, MillraceError, nearest, show } from '@millrace/core/internal';

export interface Entry {
  readonly name: string;
  readonly work: unknown;
  readonly after: readonly string[];
}

/** Reads the entries of a `graph`, in the order they were written. */
export function readEntries(entries: unknown, path: string): Entry[] {
  if (Object.prototype.toString.call(entries) !== '[object Object]') {
    throw invalid(path, entries, 'must be an object with a task for each name', 'INVALID_WORKFLOW');
  }
  const names = Object.keys(entries as object);
  return Object.entries(entries as object).map(([name, entry]) => {
    checkText(`A name in ${path}`, name);
    if (entry instanceof Draft || typeof entry !== 'object' || entry === null || 'kind' in entry) {
      return { name, work: entry, after: [] };
    }
    const { task, after = [] } = checkKeys(`${path}.${name}`, entry, ['task', 'after']);
    const earlier = [...new Set<string>(Array.isArray(after) ? after : [after])];
    for (const other of earlier) {
      if (typeof other === 'string' && Object.hasOwn(entries as object, other)) continue;
      const guess = nearest(String(other), names);
      const message = `${path}.${name} comes after ${show(other)}, which is not in the graph.`;
      throw new MillraceError('INVALID_WORKFLOW', guess ? `${message} Did you mean '${guess}'?` : message, {
        value: other,
        path: `${path}.${name}.after`,
      });
    }
    return { name, work: task, after: earlier };
  });
}

/** Puts each entry after all that it names, or throws and names a cycle. */
export function sortEntries(entries: readonly Entry[], path: string): Entry[] {
  const unmet = new Map(entries.map((entry) => [entry.name, entry.after.length]));
  const followers = new Map<string, Entry[]>(entries.map(({ name }) => [name, []]));
  for (const entry of entries) for (const name of entry.after) followers.get(name)?.push(entry);

  const sorted = entries.filter(({ after }) => after.length === 0);
  for (const { name } of sorted) {
    unmet.delete(name);
    for (const follower of followers.get(name) ?? []) {
      const left = (unmet.get(follower.name) as number) - 1;
      unmet.set(follower.name, left);
      if (left === 0) sorted.push(follower);
    }
  }
  if (unmet.size === 0) return sorted;

  const cycle = findCycle(entries.filter(({ name }) => unmet.has(name)));
  const shown = cycle.length > 12 ? [...cycle.slice(0, 10), '...', cycle[0]] : cycle;
  const message = `${path} has a cycle, so it could never end: ${shown.join(' after ')}.`;
  throw new MillraceError('INVALID_WORKFLOW', message, { value: cycle, path });
}

/** Each stuck entry waits for another, so following them must come round. */
function findCycle(stuck: readonly Entry[]): string[] {
  const byName = new Map(stuck.map((entry) => [entry.name, entry]));
  const trail = new Set<string>();
  let { name } = stuck[0] as Entry;
  while (!trail.has(name)) {
    trail.add(name);
    name = byName.get(name)?.after.find((other) => byName.has(other)) as string;
  }
  const names = [...trail];
  return [...names.slice(names.indexOf(name)), name];
}
