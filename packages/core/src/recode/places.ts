import type { ValuePart } from '../tasks/serializer.js';

/** Which fields of a task's details hold a value that went through the codec. */
export function partOfDetail(field: string): ValuePart | undefined {
  if (field === 'result' || field === 'progress') return field;
  return field.startsWith('step:') ? 'step' : undefined;
}
