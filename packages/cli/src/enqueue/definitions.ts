import { defineTask, type TaskDefinition } from '@millrace/core';
import { Definition, nearest, show } from '@millrace/core/internal';
import { usage } from '../invocation/exit.js';

export const TASKS = [
  '--tasks <module>',
  'A file that exports definitions, whose schemas and defaults then hold',
] as const;

export type Definitions = (type: string) => TaskDefinition;

/** With a module, only its types are known. Without one, any name is a type with no schema and no defaults. */
export async function loadDefinitions(path: string | undefined): Promise<Definitions> {
  if (path === undefined) {
    let last: TaskDefinition | undefined;
    return (type) => {
      if (last?.type !== type || !last) last = defineTask(type);
      return last;
    };
  }
  const { loadModule } = await import('../modules/load.js');
  const exported = Object.values(await loadModule(path));
  // Also those in an exported object or list, such as `export const tasks = { sendEmail }`.
  const values = exported.flatMap((value) => [
    value,
    ...(typeof value === 'object' && value ? Object.values(value) : []),
  ]);
  const known = new Map(values.filter((value) => value instanceof Definition).map((one) => [one.type, one as unknown]));
  if (known.size === 0) throw usage(`${path} exports nothing that was made by defineTask().`);
  return (type) => {
    if (known.has(type)) return known.get(type) as TaskDefinition;
    const guess = nearest(String(type), [...known.keys()]);
    throw usage(`${path} does not define the type ${show(type)}.${guess ? ` Did you mean '${guess}'?` : ''}`);
  };
}
