import { checkKeys, checkText, invalid, patternMatcher } from '@millrace/core/internal';
import { type FieldPath, parseFieldPath } from './sealing/fields.js';

/** All of a type's values, none of them, or these fields of its payload with all of its other values. */
export type TypeRule = boolean | { fields: readonly string[] };

export type Rule = boolean | readonly FieldPath[];

/** Finds the rule for a type: its own, then that of the longest pattern. A type with no rule is encrypted. */
export function parseRules(types: Readonly<Record<string, TypeRule>> = {}): (type: string) => Rule {
  const exact = new Map<string, Rule>();
  const patterns: [matches: (type: string) => boolean, rule: Rule][] = [];
  const names = Object.keys(checkKeys('types', types, Object.keys(types ?? {})));
  for (const name of names.sort((a, b) => b.length - a.length)) {
    const rule = parseRule(`types['${checkText('A name in types', name)}']`, types[name] as TypeRule);
    if (name.includes('*')) patterns.push([patternMatcher(name), rule]);
    else exact.set(name, rule);
  }
  return (type) => exact.get(type) ?? patterns.find(([matches]) => matches(type))?.[1] ?? true;
}

function parseRule(path: string, rule: TypeRule): Rule {
  if (typeof rule === 'boolean') return rule;
  const fields = typeof rule === 'object' && !Array.isArray(rule) && checkKeys(path, rule, ['fields']).fields;
  if (Array.isArray(fields) && fields.length > 0) return fields.map((field) => parseFieldPath(`${path}.fields`, field));
  throw invalid(path, rule, "must be true, false or { fields: ['name', ...] }");
}
