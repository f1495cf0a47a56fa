/** One step into a value: a property, an index, or ready-made text such as `.keys()[2]`. */
export type Step = string | number | { text: string };

const LONGEST_KEY_SHOWN = 60;

/** Writes a path as the JavaScript that would reach the value: `payload.items[3]["first name"]`. */
export function formatPath(root: string, steps: readonly Step[]): string {
  return root + steps.map(formatStep).join('');
}

export function mapValueStep(key: unknown, index: number): Step {
  if (typeof key === 'string') return { text: `.get(${quote(key)})` };
  return { text: typeof key === 'number' ? `.get(${key})` : `.values()[${index}]` };
}

function formatStep(step: Step): string {
  if (typeof step === 'number') return `[${step}]`;
  if (typeof step !== 'string') return step.text;
  return step.length <= LONGEST_KEY_SHOWN && /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${quote(step)}]`;
}

function quote(key: string): string {
  return JSON.stringify(key.length > LONGEST_KEY_SHOWN ? `${key.slice(0, LONGEST_KEY_SHOWN)}…` : key);
}
