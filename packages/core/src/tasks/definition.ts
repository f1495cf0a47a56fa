import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkKeys, invalid } from '../options/check.js';
import { checkType } from '../options/names.js';
import type { DefinitionOptions, TaskOptions } from './options.js';
import { parseSettings, type Settings, TASK_OPTIONS } from './settings.js';

declare const types: unique symbol;

/** A task that has not been enqueued yet: what `definition.with()` gives. */
export interface Task<Result = unknown> {
  readonly type: string;
  readonly payload: unknown;
  readonly options: TaskOptions | undefined;
  readonly [types]: { result: Result };
}

/** A type of task. `Input` is what producers give, and differs from `Payload` when the schema transforms. */
export interface TaskDefinition<Payload = unknown, Result = unknown, Input = Payload> {
  readonly type: string;
  /** One task of this type, for `enqueueMany`, schedules and workflows. */
  with(payload: Input, options?: TaskOptions): Task<Result>;
  readonly [types]: { payload: Payload; result: Result };
}

const ONE_TASK_ONLY = ['id', 'runAt', 'dependsOn'];
const DEFINITION_OPTIONS = ['schema', 'result', ...TASK_OPTIONS.filter((name) => !ONE_TASK_ONLY.includes(name))];

export class Definition {
  readonly type: string;
  readonly schema: StandardSchemaV1 | undefined;
  readonly resultSchema: StandardSchemaV1 | undefined;
  readonly settings: Settings;

  constructor(type: string, options: DefinitionOptions = {}) {
    this.type = checkType(type);
    const { schema, result, ...rest } = checkKeys(`the definition of '${type}'`, options, DEFINITION_OPTIONS);
    this.schema = checkSchema('schema', schema);
    this.resultSchema = checkSchema('result', result);
    this.settings = parseSettings(rest, true);
  }

  with(payload: unknown, options?: TaskOptions): Draft {
    return new Draft(this, payload, options);
  }
}

/** What a {@link Task} is inside. */
export class Draft {
  readonly definition: Definition;
  readonly payload: unknown;
  readonly options: TaskOptions | undefined;

  constructor(definition: Definition, payload: unknown, options: TaskOptions | undefined) {
    this.definition = definition;
    this.payload = payload;
    this.options = options;
  }

  get type(): string {
    return this.definition.type;
  }
}

/**
 * Defines a type of task, for producers and workers to share. It holds no handler, so producers import no worker code.
 *
 * @example
 * const sendEmail = defineTask('email:send', { schema: z.object({ to: z.email() }), maxRetries: 5 });
 * const render = defineTask<{ page: string }, string>('render');
 */
export function defineTask<Payload = unknown, Result = unknown, Input = Payload>(
  type: string,
  options?: DefinitionOptions<Payload, Result, Input>,
): TaskDefinition<Payload, Result, Input> {
  return new Definition(type, options as DefinitionOptions) as unknown as TaskDefinition<Payload, Result, Input>;
}

/** Takes a definition, or a type's name for a definition with no options. */
export function asDefinition(task: unknown): Definition {
  if (task instanceof Definition) return task;
  if (typeof task === 'string') return new Definition(task);
  throw invalid('The task', task, 'must be a definition from defineTask() or the name of a type');
}

export function asDraft(task: unknown, path: string = 'The task'): Draft {
  if (task instanceof Draft) return task;
  throw invalid(path, task, 'must come from definition.with(payload)');
}

function checkSchema(path: string, schema: StandardSchemaV1 | undefined): StandardSchemaV1 | undefined {
  if (schema === undefined || typeof schema?.['~standard']?.validate === 'function') return schema;
  throw invalid(path, schema, 'must be a Standard Schema, such as one from Zod, Valibot or ArkType');
}
