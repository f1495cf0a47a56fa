import { createHash } from 'node:crypto';

export type Argument = string | number | Buffer;

export interface ScriptTraits {
  /** The script uses `once`, so each call carries a receipt. */
  once?: boolean;
  /** With `durability` set, a call returns only when replicas have what it wrote. */
  durable?: boolean;
}

export interface Script extends ScriptTraits {
  readonly source: string;
  readonly sha: string;
}

/** Scripts with neither trait must be harmless to run twice: any call may be sent again. */
export function script(source: string, traits: ScriptTraits = {}): Script {
  return { ...traits, source, sha: createHash('sha1').update(source).digest('hex') };
}

/** cjson cannot tell an empty list from an empty object. */
export function listOf<T>(decoded: T[] | object | undefined): T[] {
  return Array.isArray(decoded) ? decoded : [];
}
