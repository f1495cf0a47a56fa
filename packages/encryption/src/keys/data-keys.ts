import { andThen, isThenable, type MaybeAsync } from '@millrace/core/internal';
import { type DataKey, type KeyReference, type KeySource, missingKey } from './sources.js';

/** Random 96-bit nonces are safe for 2^32 values under one key. A busy queue would get there in a day. */
const USES_OF_A_KEY = 2 ** 24;
const KEYS_CACHED = 1000;
/** A provider that has failed is left alone this long, however many tasks need it. */
const FAILURE_REMEMBERED = 1000;

interface Cached<T> {
  value: MaybeAsync<T>;
  expiresAt: number;
}

/** Told of every call to a provider. */
export type ProviderListener = (operation: 'wrap' | 'unwrap', keyId: string, error?: unknown) => void;

/** The data key that this process encrypts with, and those it has met. Once a key is here, getting it takes no await. */
export class DataKeys {
  readonly #sources: readonly [KeySource, ...KeySource[]];
  readonly #lifetime: number;
  readonly #listener: ProviderListener;
  readonly #known = new Map<string, Cached<Buffer>>();
  #writing: (Cached<DataKey> & { keyId: string; uses: number }) | undefined;

  /** The first source encrypts. */
  constructor(sources: readonly [KeySource, ...KeySource[]], lifetime: number, listener: ProviderListener) {
    this.#sources = sources;
    this.#lifetime = lifetime;
    this.#listener = listener;
  }

  isCurrent({ origin, keyId }: KeyReference): boolean {
    return origin === this.#sources[0].origin && keyId === this.#sources[0].currentId();
  }

  forWriting(): MaybeAsync<DataKey> {
    const keyId = this.#sources[0].currentId();
    const held = this.#writing;
    if (held?.keyId === keyId && ++held.uses < USES_OF_A_KEY && held.expiresAt > performance.now()) return held.value;
    const created = andThen(this.#sources[0].create(keyId), (key) => {
      this.#remember(nameOf(key), { value: key.secret, expiresAt: performance.now() + this.#lifetime });
      return key;
    });
    this.#writing = Object.assign(this.#hold(created, 'wrap', keyId), { keyId, uses: 0 });
    return created;
  }

  /** Throws `MISSING_KEY`. */
  forReading(reference: KeyReference): MaybeAsync<Buffer> {
    const name = nameOf(reference);
    const held = this.#known.get(name);
    if (held && held.expiresAt > performance.now()) return held.value;
    const source = this.#sources.find(({ origin }) => origin === reference.origin);
    if (!source) {
      const kind = reference.origin === 'ring' ? 'key ring' : 'key provider';
      throw missingKey(reference.keyId, `belongs to a ${kind}, and this process has none. Add it to 'keys'.`);
    }
    const secret = source.recover(reference);
    this.#remember(name, this.#hold(secret, 'unwrap', reference.keyId));
    return secret;
  }

  /** Callers share a pending answer, and then get its value in its place. */
  #hold<T>(value: MaybeAsync<T>, operation: 'wrap' | 'unwrap', keyId: string): Cached<T> {
    if (!isThenable<T>(value)) return { value, expiresAt: performance.now() + this.#lifetime };
    const cached: Cached<T> = { value, expiresAt: Infinity };
    value.then(
      (settled) => {
        cached.value = settled;
        cached.expiresAt = performance.now() + this.#lifetime;
        this.#listener(operation, keyId);
      },
      (error) => {
        cached.expiresAt = performance.now() + FAILURE_REMEMBERED;
        this.#listener(operation, keyId, error);
      },
    );
    return cached;
  }

  #remember(name: string, cached: Cached<Buffer>): void {
    this.#known.delete(name);
    this.#known.set(name, cached);
    if (this.#known.size > KEYS_CACHED) this.#known.delete(this.#known.keys().next().value as string);
  }
}

function nameOf({ origin, keyId, token }: KeyReference): string {
  return `${origin} ${keyId} ${token.toString('latin1')}`;
}
