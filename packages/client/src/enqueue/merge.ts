import { createHash } from 'node:crypto';
import { type Broker, type Draft, type Parcel, StorageError, TaskRecord, validate } from '@millrace/core/internal';

/**
 * A parcel whose payload is merged with that of the waiting task. It names the payload it has seen, and Redis takes it
 * only if that is still the one. If the waiting task has gone, this is the parcel as it was.
 */
export async function mergeWith(broker: Broker, draft: Draft, parcel: Parcel, id: string | undefined): Promise<Parcel> {
  const { type, schema } = draft.definition;
  const { label, queue } = parcel;
  const merge = label.settings.unique?.onConflict;
  if (id === undefined || typeof merge !== 'function') return parcel;
  const survivor = await broker.tasks.read({ queue, id }).catch((error: StorageError) => {
    throw new StorageError(error.code, error.message, false, error.cause);
  });
  if (!survivor) return parcel;

  const stored = new TaskRecord(survivor.record).payload;
  const merged = await merge(await broker.serializer.read(stored, type, 'payload'), draft.payload);
  if (schema) await validate(schema, merged, type, 'payload');
  const route = JSON.stringify({ ...JSON.parse(label.route), merged: createHash('sha1').update(stored).digest('hex') });
  return { ...parcel, label: { ...label, route }, payload: await broker.serializer.write(merged, type, 'payload') };
}
