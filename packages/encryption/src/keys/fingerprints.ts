import { createHmac } from 'node:crypto';
import { andThen, type MaybeAsync, toErrorInfo } from '@millrace/core/internal';
import { badKeys, derive, parseSecret, type Secret } from './secret.js';
import { missingKey } from './sources.js';

export type FingerprintKey = Secret | (() => Secret | Promise<Secret>);

/** Digests with a secret, so that nobody who reads Redis can test a guess at a payload against its fingerprint. */
export function fingerprinter(option: FingerprintKey | undefined): (bytes: Buffer) => MaybeAsync<Buffer> {
  const toKey = (secret: unknown): Buffer => derive(parseSecret('fingerprintKey', secret), 'fingerprint');
  let key: MaybeAsync<Buffer> | undefined =
    option === undefined || typeof option === 'function' ? undefined : toKey(option);

  const load = (): Promise<Buffer> => {
    if (typeof option !== 'function') {
      throw badKeys(
        'With a key provider, unique tasks and schedules',
        "need the 'fingerprintKey' option of encryption()",
      );
    }
    const loading = Promise.resolve()
      .then(option)
      .then(toKey, (cause) => {
        throw missingKey('fingerprintKey', `is not available: ${toErrorInfo(cause).message}`, cause);
      });
    loading.then(
      (loaded) => {
        key = loaded;
      },
      () => {
        key = undefined;
      },
    );
    return loading;
  };

  return (bytes) => {
    key ??= load();
    return andThen(key, (secret) => createHmac('sha256', secret).update(bytes).digest());
  };
}
