import { type Broker, MillraceError, type Parcel, TaskRecord } from '@millrace/core/internal';

/** Refuses a task whose dependencies could finish and go before it hears of them. */
export async function checkDependencies(broker: Broker, parcel: Parcel): Promise<void> {
  for (const task of parcel.label.settings.dependsOn ?? []) {
    const snapshot = await broker.tasks.read(task);
    if (!snapshot) throw new MillraceError('NOT_FOUND', `There is no task '${task.id}'.`, { value: task });
    if (new TaskRecord(snapshot.record).options.retention) continue;
    throw new MillraceError('RETENTION_REQUIRED', `Task '${task.id}' needs a retention.`, { value: task });
  }
}

/** Called once a task with `dependsOn` is stored. Never rejects. */
export async function linkDependencies(broker: Broker, parcel: Parcel): Promise<void> {
  await broker.outbox.drain(parcel.queue, AbortSignal.timeout(250)).catch(() => {});
}
