import { andThen, type MaybeAsync } from '../maybe-async.js';
import { checkText } from '../options/names.js';
import { workflowOf } from '../workflows/links.js';
import type { Definition, Draft } from './definition.js';
import type { EnqueueHook } from './hooks.js';
import { generateId } from './ids.js';
import { type Additions, dependsOnPayload, makeLabel, ofPayload } from './label.js';
import type { Label, Parcel } from './parcel.js';
import type { Serializer } from './serializer.js';
import { overrideSettings, parseMetadata, type Settings } from './settings.js';
import { validate } from './validate.js';

/** Tasks with nothing to keep them together fill one partition for this long, so that they still share batches. */
const PARTITION_STREAK = 64;

/** Checks and encodes tasks. This is the edge: nothing after it validates again. */
export class Packer {
  readonly #serializer: Serializer;
  readonly #onEnqueue: EnqueueHook | undefined;
  readonly #sharedLabels = new WeakMap<Definition, Label>();
  #spread = Math.floor(Math.random() * 256) * PARTITION_STREAK;

  constructor(serializer: Serializer, onEnqueue: EnqueueHook | undefined) {
    this.#serializer = serializer;
    this.#onEnqueue = onEnqueue;
  }

  pack(draft: Draft, additions?: Additions): MaybeAsync<Parcel> {
    const { definition, payload } = draft;
    if (!definition.schema) return this.#encode(draft, payload, additions);
    const checked = validate(definition.schema, payload, definition.type, 'payload');
    return andThen(checked, (output) => this.#encode(draft, output, additions));
  }

  #encode(draft: Draft, output: unknown, additions: Additions | undefined): MaybeAsync<Parcel> {
    const { definition, options } = draft;
    const { type } = definition;
    const settings = options === undefined ? definition.settings : overrideSettings(definition.settings, options);
    return andThen(this.#serializer.write(draft.payload, type, 'payload'), (bytes) => {
      if (!settings.unique) return this.#wrap(this.#label(definition, settings, output, additions), output, bytes);
      const { key } = settings.unique;
      const identity = key === undefined ? { payload: draft.payload } : checkText('unique.key', ofPayload(key, output));
      return andThen(this.#serializer.fingerprint([type, identity]), (unique) => {
        const withLock = { ...additions, options: { ...additions?.options, unique } };
        return this.#wrap(makeLabel(type, settings, output, withLock), output, bytes);
      });
    });
  }

  #label(definition: Definition, settings: Settings, output: unknown, additions: Additions | undefined): Label {
    const shareable = settings === definition.settings && !additions;
    const shared = shareable ? this.#sharedLabels.get(definition) : undefined;
    if (shared) return shared;
    const label = makeLabel(definition.type, settings, output, additions);
    if (shareable && !dependsOnPayload(settings)) this.#sharedLabels.set(definition, label);
    return label;
  }

  #wrap(label: Label, output: unknown, payload: Buffer): Parcel {
    const { settings, options } = label;
    const id = settings.id ?? generateId();
    const queue = this.#queueFor(label);
    if (!this.#onEnqueue) return { id, queue, label, payload, report: undefined };

    const metadata = { ...settings.metadata };
    const report =
      this.#onEnqueue({ id, type: options.type, queue, metadata, workflow: workflowOf(options) }) || undefined;
    const additions = { options, intent: label.route.startsWith('{') ? JSON.parse(label.route) : undefined };
    try {
      const amended = makeLabel(options.type, { ...settings, metadata: parseMetadata(metadata) }, output, additions);
      return { id, queue, label: amended, payload, report };
    } catch (error) {
      report?.(error);
      throw error;
    }
  }

  #queueFor({ settings, options }: Label): string {
    const { queue = 'default', partitions = 1 } = settings;
    if (partitions === 1) return queue;
    const anchor = options.key ?? options.group ?? options.unique ?? settings.id;
    const number = anchor === undefined ? Math.floor(this.#spread++ / PARTITION_STREAK) : hash(anchor);
    return `${queue}#${number % partitions}`;
  }
}

/** 32-bit FNV-1a of the UTF-8 bytes, with the high half folded in. Part of the storage format. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (const byte of Buffer.from(text)) value = Math.imul(value ^ byte, 0x01000193);
  return (value ^ (value >>> 16)) >>> 0;
}
