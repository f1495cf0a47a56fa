import { MillraceError } from '../errors.js';
import { type Binary, type Kind, kindOf } from './kinds.js';
import { formatPath, mapValueStep, type Step } from './path.js';

export const MAX_DEPTH = 100;

/** The limit for callers that have none of their own: no Redis string is longer. */
export const MAX_BYTES = 512 * 1024 * 1024;

/** Parts this large are measured once however often they occur, so 2^60 references to one array cost no time. */
const REMEMBER_FROM_BYTES = 1024;

const DOUBLE_BYTES = 8;
const SHORTEST_TAG_BYTES = 6;

export interface Limits {
  /** The root of the paths in error messages, such as `'payload'`. */
  name: string;
  maxBytes: number;
}

/**
 * Checks that a value can travel, before any memory is spent on writing it.
 * Returns whether it is plain, that is, whether msgpackr alone would bring it back unchanged.
 */
export function survey(value: unknown, limits: Limits, maxDepth: number = MAX_DEPTH): boolean {
  const walk = new Walk(limits, maxDepth);
  try {
    walk.visit(value);
  } catch (error) {
    if (error instanceof MillraceError) throw error;
    throw walk.refusal(undefined, 'threw an error when it was read', 'Copy the data into a plain object.', error);
  }
  return walk.plain;
}

/** UTF-8 has no way to write a lone surrogate, and msgpackr's own decoder drops a leading byte-order mark. */
export function isPlainText(text: string): boolean {
  return text.charCodeAt(0) !== 0xfeff && (text as string & { isWellFormed(): boolean }).isWellFormed();
}

/** msgpackr renames `__proto__`. */
export function isPlainKey(key: string): boolean {
  return key !== '__proto__' && isPlainText(key);
}

export function tooLarge({ name, maxBytes }: Limits, bytes: number): MillraceError {
  return new MillraceError(
    'PAYLOAD_TOO_LARGE',
    `${name} takes at least ${bytes} bytes, and the limit is ${maxBytes}. ` +
      'Store large data elsewhere and pass a reference to it, or raise maxPayloadBytes.',
    { value: bytes, path: name },
  );
}

class Walk {
  plain = true;
  /** Never more than the encoded size, so nothing that would fit is refused here. */
  private bytes = 0;
  private readonly ancestors: object[] = [];
  private readonly steps: Step[] = [];
  private measured: Map<object, { bytes: number; depth: number }> | undefined;
  private readonly limits: Limits;
  private readonly maxDepth: number;

  constructor(limits: Limits, maxDepth: number) {
    this.limits = limits;
    this.maxDepth = maxDepth;
  }

  visit(value: unknown): void {
    this.count(1);
    if (typeof value === 'string') {
      this.count(value.length);
      if (!isPlainText(value)) this.plain = false;
    } else if (typeof value === 'number') {
      if (!Number.isFinite(value) || Object.is(value, -0)) this.needsTag();
      else if (!Number.isInteger(value)) this.count(DOUBLE_BYTES);
    } else if (typeof value === 'object') {
      if (value !== null) this.visitObject(value);
    } else if (typeof value === 'function') {
      throw this.refusal(value, 'is a function', 'Pass the data it needs, and keep the code in the handler.');
    } else if (typeof value === 'symbol') {
      throw this.refusal(value, 'is a symbol', 'Use a string instead.');
    } else if (typeof value !== 'boolean') {
      this.needsTag();
      if (typeof value === 'bigint') this.count(value.toString(16).length);
    }
  }

  refusal(value: unknown, problem: string, remedy: string, cause?: unknown): MillraceError {
    const path = formatPath(this.limits.name, this.steps);
    const message = `${path} ${problem}, so it cannot be stored. ${remedy}`;
    return new MillraceError('UNENCODABLE_VALUE', message, { value, path, cause });
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > this.limits.maxBytes) throw tooLarge(this.limits, this.bytes);
  }

  private needsTag(): void {
    this.plain = false;
    this.count(SHORTEST_TAG_BYTES);
  }

  private visitObject(value: object): void {
    const kind = kindOf(value);
    if (kind === undefined) throw this.refusal(value, ...describeInstance(value));
    if (kind !== 'Object' && kind !== 'Array') this.needsTag();
    if (kind === 'Object' || kind === 'Array' || kind === 'Dictionary' || kind === 'Map' || kind === 'Set') {
      this.visitContainer(value, kind);
    } else if (kind === 'Date') {
      // Throws for an object that has only borrowed the prototype.
      (value as Date).getTime();
      this.refuseProperty(value, kind, Object.keys(value)[0]);
    } else {
      this.count((value as Binary).byteLength);
    }
  }

  private visitContainer(value: object, kind: Kind): void {
    const depth = this.ancestors.length;
    const known = this.measured?.get(value);
    if (known !== undefined && depth <= known.depth) {
      this.count(known.bytes);
      return;
    }
    if (this.ancestors.includes(value)) {
      const ancestor = formatPath(this.limits.name, this.steps.slice(0, this.ancestors.indexOf(value)));
      throw this.refusal(value, `is a circular reference to ${ancestor}`, 'Remove it, or replace it with an id.');
    }
    if (depth >= this.maxDepth) throw this.refusal(value, `is nested more than ${this.maxDepth} deep`, 'Flatten it.');
    this.refuseSymbolKeys(value);

    const before = this.bytes;
    this.ancestors.push(value);
    if (kind === 'Array') this.visitArray(value as unknown[]);
    else if (kind === 'Map') this.visitMap(value as Map<unknown, unknown>);
    else if (kind === 'Set') this.visitSet(value as Set<unknown>);
    else this.visitProperties(value as Record<string, unknown>);
    this.ancestors.pop();

    if (this.bytes - before >= REMEMBER_FROM_BYTES) {
      this.measured ??= new Map();
      this.measured.set(value, { bytes: this.bytes - before, depth });
    }
  }

  private visitProperties(object: Record<string, unknown>): void {
    for (const key of Object.keys(object)) {
      this.count(key.length + 1);
      if (!isPlainKey(key)) this.plain = false;
      // The step goes first, so that a getter that throws is named.
      this.steps.push(key);
      this.visit(object[key]);
      this.steps.pop();
    }
  }

  private visitArray(array: unknown[]): void {
    if (array.length > this.limits.maxBytes) this.count(array.length);
    for (let index = 0; index < array.length; index++) {
      this.steps.push(index);
      const item = array[index];
      if (item === undefined && !(index in array)) {
        throw this.refusal(array, 'is a hole in a sparse array', 'Fill the holes, with Array.from(array) for one.');
      }
      this.visit(item);
      this.steps.pop();
    }
    // Object.keys would make a string of every index.
    if (Object.values(array).length > array.length) this.refuseProperty(array, 'Array', Object.keys(array).at(-1));
  }

  private visitMap(map: Map<unknown, unknown>): void {
    let index = 0;
    for (const [key, item] of map) {
      this.visitAt({ text: `.keys()[${index}]` }, key);
      this.visitAt(mapValueStep(key, index++), item);
    }
    this.refuseProperty(map, 'Map', Object.keys(map)[0]);
  }

  private visitSet(set: Set<unknown>): void {
    let index = 0;
    for (const member of set) this.visitAt({ text: `.values()[${index++}]` }, member);
    this.refuseProperty(set, 'Set', Object.keys(set)[0]);
  }

  private visitAt(step: Step, value: unknown): void {
    this.steps.push(step);
    this.visit(value);
    this.steps.pop();
  }

  private refuseProperty(value: object, kind: Kind, key: string | undefined): void {
    if (key === undefined) return;
    this.steps.push(key);
    throw this.refusal(value, `is a property added to this ${kind}`, 'Move it to a plain object.');
  }

  private refuseSymbolKeys(value: object): void {
    for (const symbol of Object.getOwnPropertySymbols(value)) {
      if (!Object.prototype.propertyIsEnumerable.call(value, symbol)) continue;
      this.steps.push({ text: `[${String(symbol)}]` });
      throw this.refusal(value, 'has a symbol as its key', 'Use a string key, or leave the property out.');
    }
  }
}

function describeInstance(value: object): [problem: string, remedy: string] {
  const name: unknown = Object.getPrototypeOf(value).constructor?.name;
  const isNamed = typeof name === 'string' && name !== '' && name !== 'Object';
  const problem = isNamed ? `is an instance of ${name}` : 'has a prototype of its own';
  if (name === 'Promise') return [problem, 'Await it first.'];
  if (name === 'URL' || name === 'RegExp') return [problem, 'Pass it as a string.'];
  return [problem, 'Pass its id, or copy the fields you need into a plain object.'];
}
