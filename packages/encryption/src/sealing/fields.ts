import { invalid } from '@millrace/core/internal';

/** What a preview has in place of an encrypted field. */
const PLACEHOLDER = '[encrypted]';

/** The steps to a field. `*` stands for every key or item. */
export type FieldPath = readonly string[];

/** A field that was taken out: where it was, and its value. */
export type Hidden = [path: string[], value: unknown];

type Container = Record<string, unknown>;

export function parseFieldPath(where: string, field: unknown): FieldPath {
  const steps = typeof field === 'string' ? field.split('.') : [''];
  if (steps.every((step) => step === '*' || /^[^*[\]]+$/.test(step))) return steps;
  throw invalid(where, field, "must name a field, such as 'card.number' or 'people.*.email'");
}

/**
 * Replaces the named fields of `value`, in place, and returns them. It errs towards hiding: a path goes through an
 * array to each item, and where it cannot go on (into text, a Map, bytes) all of that value is taken.
 */
export function hideFields(value: object, paths: readonly FieldPath[]): Hidden[] {
  const hidden: Hidden[] = [];
  const visit = (container: Container, steps: FieldPath, trail: string[]): void => {
    const [step = ''] = steps;
    const passesThrough = Array.isArray(container) && step !== '*' && !/^\d+$/.test(step);
    const rest = passesThrough ? steps : steps.slice(1);
    for (const key of passesThrough || step === '*' ? Object.keys(container) : [step]) {
      if (!Object.hasOwn(container, key)) continue;
      const child = container[key];
      if (rest.length > 0 && isContainer(child)) {
        visit(child, rest, [...trail, key]);
      } else {
        hidden.push([[...trail, key], child]);
        container[key] = PLACEHOLDER;
      }
    }
  };
  for (const path of paths) visit(value as Container, path, []);
  return hidden;
}

/** The reverse of {@link hideFields}. Last out is first in, because one path may lie inside another. */
export function revealFields(preview: unknown, hidden: readonly Hidden[]): unknown {
  for (const [path, value] of hidden.toReversed()) {
    const container = path.slice(0, -1).reduce((parent, key) => parent[key] as Container, preview as Container);
    container[path.at(-1) as string] = value;
  }
  return preview;
}

export function isContainer(value: unknown): value is Container {
  return Array.isArray(value) || Object.prototype.toString.call(value) === '[object Object]';
}
