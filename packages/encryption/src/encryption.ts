import { type Codec, type CodecContext, type Duration, MillraceError } from '@millrace/core';
import {
  andThen,
  checkBoolean,
  checkFunction,
  checkKeys,
  checkOneOf,
  MAX_TIMER,
  type MaybeAsync,
  parseDuration,
} from '@millrace/core/internal';
import { type KeyEvent, KeyLog } from './audit.js';
import { type CompressionOptions, Compressor } from './compression.js';
import { DataKeys } from './keys/data-keys.js';
import { type FingerprintKey, fingerprinter } from './keys/fingerprints.js';
import { type KeyRing, secretsOf } from './keys/ring.js';
import { badKeys } from './keys/secret.js';
import { type KeyProvider, toSource } from './keys/sources.js';
import { parseRules, type Rule, type TypeRule } from './policy.js';
import {
  ALGORITHMS,
  type Algorithm,
  type Contents,
  type Envelope,
  isSealed,
  parseEnvelope,
  seal,
  tampered,
  unseal,
} from './sealing/envelope.js';
import { type Hidden, hideFields, isContainer, revealFields } from './sealing/fields.js';

export interface EncryptionOptions {
  /** A ring or a provider. To move from one to the other give both: the first encrypts. */
  keys: KeyRing | KeyProvider | readonly (KeyRing | KeyProvider)[];
  /** Default `'aes-256-gcm'`. Both are always read. */
  algorithm?: Algorithm;
  /** What to encrypt, by type or pattern. Default: everything. */
  types?: Readonly<Record<string, TypeRule>>;
  /** Reads values that should be encrypted and are not, such as tasks from before encryption was turned on. */
  acceptPlaintext?: boolean;
  /** Compresses large values first. Compressed values are always read. */
  compress?: boolean | CompressionOptions;
  /** The secret in the fingerprints of unique tasks. A ring has its own; a provider needs this. */
  fingerprintKey?: FingerprintKey;
  /** How long a data key is used and cached. Default 1 h. */
  dataKeyLifetime?: Duration;
  /** How long a provider may take to answer. Default 5 s. */
  providerTimeout?: Duration;
  /** Hears of every use of a key, for an audit log. */
  onKeyUse?: (event: KeyEvent) => void;
}

const OPTIONS = [
  ...['keys', 'algorithm', 'types', 'acceptPlaintext', 'compress'],
  ...['fingerprintKey', 'dataKeyLifetime', 'providerTimeout', 'onKeyUse'],
];

/**
 * A codec that encrypts payloads, results, progress and step results. Give it to every client, server and inspector.
 *
 * @example
 * const codec = encryption({ keys: keysFromEnv(), types: { signup: { fields: ['password'] } } });
 * const client = new Client({ codec });
 */
export function encryption(options: EncryptionOptions): Codec {
  // checkKeys would show what it refuses, and text in this place is likely to be a key.
  if (typeof options !== 'object' || Array.isArray(options)) throw badKeys('encryption()', 'takes { keys }');
  return new Encryption(checkKeys('encryption()', options, OPTIONS));
}

class Encryption implements Codec {
  readonly fingerprint: (bytes: Buffer) => MaybeAsync<Buffer>;
  readonly #keys: DataKeys;
  readonly #algorithm: Algorithm;
  readonly #ruleFor: (type: string) => Rule;
  readonly #acceptPlaintext: boolean;
  readonly #compressor: Compressor;
  readonly #log: KeyLog | undefined;

  constructor(options: EncryptionOptions) {
    const { compress = false, onKeyUse } = options;
    const given = [options.keys].flat();
    const timeout = Math.min(parseDuration('providerTimeout', options.providerTimeout ?? 5000, 1), MAX_TIMER);
    const [first, ...others] = given.map((keys) => toSource(keys, timeout));
    if (!first || others.length > 1 || others[0]?.origin === first.origin) {
      throw badKeys('keys', 'must be one ring, one provider, or a list with one of each');
    }
    const lifetime = parseDuration('dataKeyLifetime', options.dataKeyLifetime ?? '1h', 1);
    this.#log = onKeyUse === undefined ? undefined : new KeyLog(checkFunction('onKeyUse', onKeyUse));
    this.#keys = new DataKeys([first, ...others], lifetime, (operation, keyId, error) => {
      this.#log?.record(operation, keyId, undefined, error);
    });
    this.#algorithm = checkOneOf('algorithm', options.algorithm ?? 'aes-256-gcm', ALGORITHMS);
    this.#ruleFor = parseRules(options.types);
    this.#acceptPlaintext = checkBoolean('acceptPlaintext', options.acceptPlaintext ?? false);
    const packing = typeof compress === 'boolean' ? { minBytes: compress ? undefined : Infinity } : compress;
    this.#compressor = new Compressor('compress', packing);
    this.fingerprint = fingerprinter(options.fingerprintKey ?? given.map(secretsOf).find(Boolean)?.fingerprint);
  }

  encode(value: unknown, context: CodecContext): MaybeAsync<Buffer> {
    const rule = this.#ruleFor(context.type);
    let bytes = context.encode(value);
    let preview: Buffer | undefined;
    if (typeof rule !== 'boolean' && context.part === 'payload' && isContainer(value)) {
      // Decoding makes a copy, which leaves the caller's object alone.
      const copy = context.decode(bytes) as object;
      bytes = context.encode(hideFields(copy, rule));
      preview = context.encode(copy);
    }
    const packed = this.#compressor.pack(bytes, context);
    return rule ? andThen(packed, (secret) => this.#seal({ secret, preview }, context)) : packed;
  }

  decode(bytes: Buffer, context: CodecContext): unknown {
    if (!isSealed(bytes)) return this.#decodePlain(bytes, context);
    const envelope = envelopeOf(bytes, context);
    const unpacked = andThen(this.#unseal(envelope, context), (secret) => this.#compressor.unpack(secret, context));
    return andThen(unpacked, (encoded) => {
      const value = context.decode(encoded);
      return envelope.preview ? revealFields(context.decode(envelope.preview), value as Hidden[]) : value;
    });
  }

  keyOf(bytes: Buffer): string | undefined {
    return parseEnvelope(bytes)?.keyId;
  }

  /** What is encrypted already keeps its fields and compression, so rotating takes only the keys, not the rules. */
  recode(bytes: Buffer, context: CodecContext): MaybeAsync<Buffer | undefined> {
    if (!isSealed(bytes)) {
      // Encrypting what a worker would refuse would make a forged value trusted.
      if (!this.#acceptPlaintext || !this.#ruleFor(context.type)) return undefined;
      return andThen(this.#decodePlain(bytes, context), (value) => this.encode(value, context));
    }
    const envelope = envelopeOf(bytes, context);
    if (this.#keys.isCurrent(envelope)) return undefined;
    const { preview } = envelope;
    return andThen(this.#unseal(envelope, context), (secret) => this.#seal({ secret, preview }, context));
  }

  #decodePlain(bytes: Buffer, context: CodecContext): MaybeAsync<unknown> {
    if (!this.#acceptPlaintext && this.#ruleFor(context.type)) {
      const advice = "Give its producer the codec, or set 'acceptPlaintext' while older tasks remain.";
      throw new MillraceError('TAMPERED', `The ${context.part} of '${context.type}' is not encrypted. ${advice}`);
    }
    return andThen(this.#compressor.unpack(bytes, context), context.decode);
  }

  #seal(contents: Contents, context: CodecContext): MaybeAsync<Buffer> {
    return andThen(this.#keys.forWriting(), (key) => {
      this.#log?.record('encrypt', key.keyId, context);
      return seal(contents, key, this.#algorithm, context);
    });
  }

  #unseal(envelope: Envelope, context: CodecContext): MaybeAsync<Buffer> {
    const open = (): MaybeAsync<Buffer> =>
      andThen(this.#keys.forReading(envelope), (key) => unseal(envelope, key, context));
    return this.#log ? this.#log.watch('decrypt', envelope.keyId, context, open) : open();
  }
}

function envelopeOf(bytes: Buffer, context: CodecContext): Envelope {
  const envelope = parseEnvelope(bytes);
  if (envelope) return envelope;
  throw tampered(context, 'is encrypted, but has been cut short or damaged');
}
