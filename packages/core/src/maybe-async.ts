/** Schemas and codecs may be async, but most are not, and the fast path must not wait for those. */
export type MaybeAsync<T> = T | Promise<T>;

export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | null | undefined)?.then === 'function';
}

export function andThen<T, R>(value: MaybeAsync<T>, next: (value: T) => MaybeAsync<R>): MaybeAsync<R> {
  return isThenable<T>(value) ? Promise.resolve(value).then(next) : next(value);
}
