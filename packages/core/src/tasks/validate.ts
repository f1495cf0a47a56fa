import type { StandardSchemaV1 } from '@standard-schema/spec';
import { MillraceError } from '../errors.js';
import { andThen, type MaybeAsync } from '../maybe-async.js';

/**
 * Gives the schema's output, or throws `INVALID_PAYLOAD`. What is stored is always the input, so a schema that
 * transforms is applied once to what a handler sees.
 */
export function validate(
  schema: StandardSchemaV1,
  value: unknown,
  type: string,
  part: 'payload' | 'result',
): MaybeAsync<unknown> {
  return andThen(schema['~standard'].validate(value), (result) => {
    if (!result.issues) return result.value;
    const pathOf = (issue: StandardSchemaV1.Issue | undefined): string =>
      (issue?.path ?? []).reduce<string>((path, step) => {
        const key = typeof step === 'object' ? step.key : step;
        return typeof key === 'number' ? `${path}[${key}]` : `${path}.${String(key)}`;
      }, part);
    const problems = result.issues.slice(0, 5).map((issue) => `${pathOf(issue)}: ${issue.message}`);
    throw new MillraceError('INVALID_PAYLOAD', `The ${part} of '${type}' fails its schema. ${problems.join('; ')}`, {
      value,
      path: pathOf(result.issues[0]),
    });
  });
}
