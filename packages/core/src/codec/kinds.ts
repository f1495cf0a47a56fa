import { Buffer } from 'node:buffer';

/** The classes whose instances are nothing but a run of bytes, apart from `Buffer`. */
export const BINARY_CLASSES = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
  ArrayBuffer,
} as const;

export type BinaryKind = keyof typeof BINARY_CLASSES;
export type Binary = ArrayBufferView | ArrayBuffer;

/** The kinds of object that can travel. A `Dictionary` is an object with no prototype. */
export type Kind = 'Object' | 'Dictionary' | 'Array' | 'Map' | 'Set' | 'Date' | 'Buffer' | BinaryKind;

const BUILT_IN_NAMES = new Set(['Object', 'Array', 'Map', 'Set', 'Date', ...Object.keys(BINARY_CLASSES)]);
const kindsByPrototype = new WeakMap<object, Kind>();

/** Undefined for an instance of any other class, subclasses included, since it would come back without its methods. */
export function kindOf(value: object): Kind | undefined {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return 'Object';
  if (prototype === Array.prototype) return 'Array';
  // Fake timers replace the global Date with a class of their own, which should still count.
  if (prototype === Date.prototype) return 'Date';
  if (prototype === null) return 'Dictionary';
  if (Buffer.isBuffer(value)) return 'Buffer';
  return kindsByPrototype.get(prototype) ?? recognise(prototype);
}

/** Goes by name, not identity: every realm (a Jest test file, for one) has its own `Object`, `Map` and so on. */
function recognise(prototype: object): Kind | undefined {
  // What `querystring.parse` and several query parsers return inherits from an empty object.
  if (Object.getPrototypeOf(prototype) === null && Reflect.ownKeys(prototype).length === 0) return 'Dictionary';
  const owner: unknown = prototype.constructor;
  if (typeof owner !== 'function' || owner.prototype !== prototype || !BUILT_IN_NAMES.has(owner.name)) return undefined;
  if (!/\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(owner))) return undefined;
  const kind = owner.name as Kind;
  kindsByPrototype.set(prototype, kind);
  return kind;
}

/** A view, not a copy. */
export function bytesOf(value: Binary): Buffer {
  return ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value);
}
