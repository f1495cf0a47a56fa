import { types } from 'node:util';

/** A value with any of its properties left out, at any depth. */
export type PartialPayload<T> = T extends Date | Uint8Array | Map<unknown, unknown> | Set<unknown>
  ? T
  : T extends object
    ? { [Key in keyof T]?: PartialPayload<T[Key]> }
    : T;

/**
 * Whether `actual` has all that `wanted` has. Arrays, maps and sets must be of the same size. It never looks at a
 * prototype, because Jest gives a test other built-in classes than Node's own modules have.
 */
export function contains(actual: unknown, wanted: unknown): boolean {
  if (typeof wanted !== 'object' || wanted === null) return actual === wanted || Object.is(actual, wanted);
  if (isMatcher(wanted)) return wanted.asymmetricMatch(actual);
  if (typeof actual !== 'object' || actual === null || kindOf(actual) !== kindOf(wanted)) return false;
  if (types.isDate(wanted)) return Object.is((actual as Date).getTime(), wanted.getTime());
  if (types.isRegExp(wanted)) return String(actual) === String(wanted);
  if (ArrayBuffer.isView(wanted) || types.isAnyArrayBuffer(wanted)) return bytesOf(wanted).equals(bytesOf(actual));
  if (types.isMap(wanted) || types.isSet(wanted)) return pairOff([...(actual as Set<unknown>)], [...wanted]);
  if (Array.isArray(wanted) && (actual as unknown[]).length !== wanted.length) return false;
  const names = [...Object.keys(wanted), ...(types.isNativeError(wanted) ? ['name', 'message'] : [])];
  return names.every((name) => contains(Reflect.get(actual, name), Reflect.get(wanted, name)));
}

/** Such as `expect.any(String)` of vitest or Jest. */
function isMatcher(value: object): value is { asymmetricMatch(actual: unknown): boolean } {
  return 'asymmetricMatch' in value && typeof value.asymmetricMatch === 'function';
}

function kindOf(value: object): string {
  return Object.prototype.toString.call(value);
}

function bytesOf(value: object): Buffer {
  if (!ArrayBuffer.isView(value)) return Buffer.from(value as ArrayBuffer);
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
}

/** Gives each wanted item an actual one of its own, moving earlier ones aside if they fit elsewhere too. */
function pairOff(actual: unknown[], wanted: unknown[]): boolean {
  const takenBy = new Map<number, number>();
  const place = (item: number, tried: Set<number>): boolean =>
    actual.some((candidate, index) => {
      if (tried.has(index) || !contains(candidate, wanted[item])) return false;
      const holder = takenBy.get(index);
      if (holder !== undefined && !place(holder, tried.add(index))) return false;
      takenBy.set(index, item);
      return true;
    });
  return actual.length === wanted.length && wanted.every((_, item) => place(item, new Set()));
}
