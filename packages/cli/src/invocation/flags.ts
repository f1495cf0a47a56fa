import { type Command, InvalidArgumentError, Option } from 'commander';
import { usage } from './exit.js';

/** `previous` is what the same flag gave earlier on the line. */
export type Parser<T> = (text: string, previous: T | undefined) => T;

const variables = new WeakMap<Option, string>();

/** A flag that can also be set by a variable: `--redis-timeout` by `MILLRACE_REDIS_TIMEOUT`. */
export function setting<T>(flags: string, description: string, parse?: Parser<T>, scope = ''): Option {
  const option = new Option(flags, description);
  const variable = `MILLRACE_${scope}${option.name()}`.toUpperCase().replaceAll('-', '_');
  option.description += ` [${variable}]`;
  variables.set(option, variable);
  return parse ? option.argParser(parse) : option;
}

/** Commander's own way would take an empty variable for a value, and `MILLRACE_STRICT=false` for true. */
export function readEnvironment(command: Command, env: NodeJS.ProcessEnv): void {
  for (const option of command.options) {
    const variable = variables.get(option);
    const text = variable && env[variable];
    if (!text || command.getOptionValueSource(option.attributeName()) === 'cli') continue;
    // Kubernetes sets NAME_PORT=tcp://... for every service, such as one called millrace-dashboard.
    if (variable.endsWith('_PORT') && text.startsWith('tcp://')) continue;
    try {
      const value = option.isBoolean() ? yesOrNo(text) : (option.parseArg?.(text, undefined) ?? text);
      command.setOptionValueWithSource(option.attributeName(), value, 'env');
    } catch (error) {
      throw usage(`${variable} is '${text}'. ${(error as Error).message}`);
    }
  }
}

export function examples(command: Command, lines: string[]): Command {
  return command.addHelpText('after', `\nExamples:\n${lines.map((line) => `  millrace ${line}`).join('\n')}`);
}

export function refuse(message: string): never {
  throw new InvalidArgumentError(message);
}

function yesOrNo(text: string): boolean {
  if (/^(1|true|yes|on)$/i.test(text)) return true;
  return /^(0|false|no|off)$/i.test(text) ? false : refuse('Give true or false.');
}

export function integer(min: number, max = 1e12): (text: string) => number {
  const range = max === 1e12 ? `of ${min} or more` : `from ${min} to ${max}`;
  return (text) =>
    /^\d+$/.test(text) && +text >= min && +text <= max ? +text : refuse(`Give a whole number ${range}.`);
}

export const port = integer(0, 65_535);

export function oneOf<T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => (choices.includes(text as T) ? (text as T) : refuse(`Give one of: ${choices.join(', ')}.`));
}

/** A bare number is refused: `--older-than 30` would be milliseconds to Millrace, and days to whoever typed it. */
export function duration(text: string): string {
  if (text === '0') return '0s';
  if (/^(\d+(\.\d+)?\s*(ms|[smhdw])\s*)+$/.test(text)) return text;
  return refuse('Give a duration with its unit, such as 500ms, 90s, 1h30m or 7d.');
}

/** Takes `none` for null, which lifts a limit or restores a default. */
export function orNone<T>(parse: (text: string) => T): (text: string) => { value: T | null } {
  // Commander turns a parser's null into an empty string.
  return (text) => ({ value: text === 'none' ? null : parse(text) });
}

/** For a flag that may be repeated, and whose values may be joined by commas. */
export function listOf<T>(parse: (text: string) => T): Parser<T[]> {
  return (text, previous = []) => [...previous, ...text.split(',').map((item) => parse(item.trim()))];
}

/** For a repeated `name=value`. */
export function pairs(text: string, previous: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  return at > 0 ? { ...previous, [text.slice(0, at)]: text.slice(at + 1) } : refuse('Give name=value.');
}

/** Without the entries that are undefined, which would hide defaults when spread. */
export function given<T extends object>(values: T): T {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as T;
}
