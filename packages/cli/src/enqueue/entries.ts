import type { TaskOptions } from '@millrace/client';
import { nearest, show, TASK_OPTIONS } from '@millrace/core/internal';
import { type BigIntegers, parseJson } from '../input/json-value.js';
import type { Format } from '../input/open.js';
import type { Row } from '../input/rows.js';
import { usage } from '../invocation/exit.js';

/** A task as a row gives it, with the flags on top. */
export interface Entry {
  line: number;
  type: string;
  payload: unknown;
  options: TaskOptions;
}

export interface Recipe {
  /** With a type, each row is a payload. Without, it is a whole task. */
  type: string | undefined;
  options: TaskOptions;
  /** The fields of the payload that give these options. */
  fields: { id?: string; key?: string; group?: string };
  bigIntegers: BigIntegers;
}

type Fields = Record<string, unknown>;

/** `origin` is what an export says about where a task came from. */
const ROW_FIELDS = ['type', 'payload', 'origin', ...TASK_OPTIONS];
const TEXT_OPTIONS = ['type', 'queue', 'id', 'key', 'group', 'priority'];
const AS_PAYLOADS = 'If each row is a payload, name the type: millrace enqueue <type> --file ...';

export function toEntry(row: Row, format: Format, recipe: Recipe): Entry {
  const value = row.read();
  const whole = (): Fields => checkFields(format === 'csv' ? fromColumns(value as Fields, row.line, recipe) : value);
  const {
    type,
    payload,
    origin: _,
    ...own
  } = recipe.type === undefined ? whole() : { type: recipe.type, payload: value };
  const options: TaskOptions = { ...own, ...recipe.options };
  const { metadata, delay, runAt } = recipe.options;
  if (metadata && isObject((own as Fields).metadata))
    options.metadata = { ...(own as TaskOptions).metadata, ...metadata };
  if (delay !== undefined) delete options.runAt;
  if (runAt !== undefined) delete options.delay;
  for (const [option, field] of Object.entries(recipe.fields)) {
    options[option as keyof Recipe['fields']] = readField(payload, field, option);
  }
  return { line: row.line, type: type as string, payload, options };
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function checkFields(value: unknown): Fields {
  if (!isObject(value) || !('type' in value)) throw usage(`This row has no 'type'. ${AS_PAYLOADS}`);
  const unknown = Object.keys(value).find((name) => !ROW_FIELDS.includes(name));
  if (unknown === undefined) return value;
  const guess = nearest(unknown, ROW_FIELDS);
  const advice = guess ? `Did you mean '${guess}'?` : "A task's data goes in 'payload'.";
  throw usage(`${show(unknown)} is not a task option. ${advice} ${AS_PAYLOADS}`);
}

/** Columns are `type`, options, and either `payload` as JSON or `payload.<name>` as text. An empty option is unset. */
function fromColumns(cells: Fields, line: number, { bigIntegers }: Recipe): Fields {
  const parts = { payload: [] as [string, unknown][], metadata: [] as [string, unknown][] };
  const entries: [string, unknown][] = [];
  for (const [name, cell] of Object.entries(cells)) {
    const [, part, field] = /^(payload|metadata)\.(.+)$/s.exec(name) ?? [];
    const text = typeof cell === 'string' ? cell.trim() : undefined;
    if (part) parts[part as keyof typeof parts].push([field as string, cell]);
    else if (text === undefined || !ROW_FIELDS.includes(name)) entries.push([name, cell ?? undefined]);
    else if (text === '' && name !== 'type') continue;
    else if (TEXT_OPTIONS.includes(name)) entries.push([name, text]);
    else if (/^(true|false)$/i.test(text)) entries.push([name, text.toLowerCase() === 'true']);
    else
      entries.push([
        name,
        name === 'payload' || /^([[{]|[\d.]+$)/.test(text) ? parseJson(text, line, bigIntegers) : text,
      ]);
  }
  for (const [part, fields] of Object.entries(parts).filter(([, { length }]) => length > 0)) {
    if (part in cells) throw usage(`Give the column '${part}' or columns such as '${part}.name', not both.`);
    entries.push([part, Object.fromEntries(fields)]);
  }
  return Object.fromEntries(entries);
}

function readField(payload: unknown, field: string, option: string): string {
  const value = isObject(payload) && Object.hasOwn(payload, field) ? payload[field] : undefined;
  if (['string', 'number', 'bigint'].includes(typeof value) && value !== '') return String(value);
  throw usage(`--${option}-field needs text or a number in ${show(field)}, and this row has ${show(value)}.`);
}
