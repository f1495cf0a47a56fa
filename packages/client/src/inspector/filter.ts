import type { TaskState } from '@millrace/core';
import {
  checkBoolean,
  checkOneOf,
  checkText,
  invalid,
  PRIORITIES,
  parseInstant,
  parseMetadata,
  patternMatcher,
  type Serializer,
  type Skim,
  type SkimDepth,
  type TaskRecord,
} from '@millrace/core/internal';
import { errorGroupId } from './error-pattern.js';
import type { TaskFilter } from './task-types.js';

export const FILTER_OPTIONS = [
  ...['type', 'key', 'group', 'priority', 'metadata', 'since', 'until', 'timeField'],
  ...['search', 'searchPayloads', 'errorGroup'],
];

const TIME_FIELDS = ['enqueuedAt', 'runAt', 'finishedAt'] as const;

type Condition = (task: Skim) => boolean;

export function isFinished(state: TaskState): boolean {
  return state === 'completed' || state === 'dead' || state === 'cancelled';
}

/** A checked filter. It runs here and not in Redis, which is spared the work and never decodes a payload. */
export class Matcher {
  /** What has to be read of each task. */
  readonly depth: SkimDepth;
  readonly #conditions: Condition[];
  readonly #search: string | undefined;
  readonly #serializer: Serializer;

  constructor(filter: TaskFilter, state: TaskState, serializer: Serializer) {
    const { search, searchPayloads = true, errorGroup, since, until } = filter;
    if (search !== undefined && typeof search !== 'string') throw invalid('search', search, 'must be text');
    this.#search = search?.toLowerCase() || undefined;
    this.#conditions = [...optionConditions(filter), ...timeConditions(filter, state)];
    if (errorGroup !== undefined) {
      checkText('errorGroup', errorGroup);
      this.#conditions.push(({ error }) => errorGroupId(error) === errorGroup);
    }
    this.#serializer = serializer;
    this.depth = {
      payloads: checkBoolean('searchPayloads', searchPayloads) && this.#search !== undefined,
      details: [this.#search, errorGroup, since, until].some((given) => given !== undefined),
    };
  }

  get matchesAll(): boolean {
    return this.#conditions.length === 0 && this.#search === undefined;
  }

  async select(tasks: Skim[]): Promise<Skim[]> {
    const search = this.#search;
    const passed = tasks.filter((task) => task.bytes > 0 && this.#conditions.every((meets) => meets(task)));
    if (search === undefined) return passed;
    const found = await Promise.all(passed.map((task) => this.#mentions(task, search)));
    return passed.filter((_, index) => found[index]);
  }

  async #mentions({ id, record, bytes, error }: Skim, search: string): Promise<boolean> {
    const { type, key, group } = record?.options ?? {};
    if (holdsText([id, type, key, group, error?.name, error?.message, error?.code], search)) return true;
    if (!record) return false;
    if (holdsText(record.readMetadata(), search)) return true;
    if (!this.depth.payloads || record.bytes.length < bytes) return false;
    try {
      return holdsText(await this.#serializer.read(record.payload, record.options.type, 'payload'), search);
    } catch {
      // What cannot be read, for want of a key say, cannot be searched.
      return false;
    }
  }
}

function optionConditions({ type, key, group, priority, metadata }: TaskFilter): Condition[] {
  const tests: ((record: TaskRecord) => boolean)[] = [];
  if (type !== undefined) {
    const matches = patternMatcher(checkText('type', type));
    tests.push(({ options }) => matches(options.type));
  }
  for (const [name, value] of [['key', key] as const, ['group', group] as const]) {
    if (value !== undefined && checkText(name, value)) tests.push(({ options }) => options[name] === value);
  }
  if (priority !== undefined) {
    checkOneOf('priority', priority, PRIORITIES);
    tests.push(({ options }) => (options.priority ?? 'normal') === priority);
  }
  if (metadata !== undefined) {
    const wanted = Object.entries(parseMetadata(metadata));
    tests.push((record) => {
      const stored = record.readMetadata();
      return wanted.every(([name, value]) => Object.hasOwn(stored, name) && String(stored[name]) === String(value));
    });
  }
  return tests.map((test) => (task) => task.record !== undefined && test(task.record));
}

function timeConditions({ since, until, timeField }: TaskFilter, state: TaskState): Condition[] {
  const field = checkOneOf('timeField', timeField ?? (isFinished(state) ? 'finishedAt' : 'enqueuedAt'), TIME_FIELDS);
  if (since === undefined && until === undefined) return [];
  const from = since === undefined ? 0 : parseInstant('since', since);
  const to = until === undefined ? Infinity : parseInstant('until', until);
  return [
    ({ record, finishedAt }) => {
      const time = { finishedAt, enqueuedAt: record?.enqueuedAt, runAt: record?.readyAt }[field];
      return time !== undefined && time >= from && time < to;
    },
  ];
}

/** Looks at values, and not at the names of fields, which every task of a type has. */
function holdsText(value: unknown, search: string): boolean {
  if (value === undefined || value === null || ArrayBuffer.isView(value)) return false;
  if (value instanceof Date) return holdsText(value.toJSON(), search);
  if (typeof value !== 'object') return String(value).toLowerCase().includes(search);
  const items = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return items.some((item) => holdsText(item, search));
}
