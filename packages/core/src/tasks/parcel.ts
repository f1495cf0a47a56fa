import type { Priority } from './options.js';
import type { StoredOptions } from './record.js';
import type { Settings } from './settings.js';

/** What only the way into the queue needs to know; see `admit.lua`. */
export interface Intent {
  delay?: number;
  runAt?: number;
  /** Of the unique lock. */
  ttl?: number;
  onConflict?: 'ignore' | 'replace' | 'debounce' | 'merge';
  /** The SHA-1 of the stored payload that this one was merged with. */
  merged?: string;
  refuseIfBusy?: true;
  [forWorkflows: string]: unknown;
}

/** All of a parcel but its id and payload. Tasks with the same options share one. */
export interface Label {
  readonly settings: Settings;
  readonly options: StoredOptions;
  /** A priority for a task that only has to join that list, else an {@link Intent} as JSON. */
  readonly route: Priority | string;
  readonly header: string;
  readonly headerBytes: number;
}

/** A checked and encoded task, ready to be written. */
export interface Parcel {
  readonly id: string;
  /** With its partition, if it has one. */
  readonly queue: string;
  readonly label: Label;
  readonly payload: Buffer;
  /** Tells the `onEnqueue` hook how the enqueue ended. */
  readonly report?: ((error?: unknown) => void) | undefined;
}

/** Keeps one script, and one write to the socket, short. A single larger task goes alone. */
export const MAX_BATCH_BYTES = 1024 * 1024;

export function parcelBytes({ label, payload }: Parcel): number {
  return label.headerBytes + payload.length;
}

/** Joins parcels in the form that `parcels.lua` reads. */
export function frameParcels(parcels: readonly Parcel[]): Buffer {
  let capacity = 0;
  for (const parcel of parcels)
    capacity += (parcel.id.length + parcel.label.route.length) * 3 + 13 + parcelBytes(parcel);
  const frames = Buffer.allocUnsafe(capacity);
  let end = 0;
  for (const parcel of parcels) {
    end += frames.write(`${parcel.id}\t${parcel.label.route}\t${parcelBytes(parcel)}\n${parcel.label.header}`, end);
    frames.set(parcel.payload, end);
    end += parcel.payload.length;
  }
  return frames.subarray(0, end);
}
