import { type Broker, MillraceError, type Parcel, WorkflowStorage } from '@millrace/core/internal';
import { nameOf } from '../results/errors.js';
import { hasten } from './hasten.js';

/** Refuses a task whose dependencies could finish and go before it hears of them. */
export async function checkDependencies(broker: Broker, parcel: Parcel): Promise<void> {
  const dependencies = parcel.label.settings.dependsOn ?? [];
  const places = await new WorkflowStorage(broker.connection).locate(dependencies);
  dependencies.forEach((task, index) => {
    if (places[index]?.retention) return;
    const details = { value: task, path: 'dependsOn' };
    const rule = "A dependency needs a 'retention', so that it is still there if it finishes first.";
    throw places[index]
      ? new MillraceError('RETENTION_REQUIRED', `The ${nameOf(task)} is not kept when it ends. ${rule}`, details)
      : new MillraceError('NOT_FOUND', `There is no ${nameOf(task)} to depend on. ${rule}`, details);
  });
}

/** Has a stored task sign up with its dependencies now, and not when a server starts, by when they may be gone. */
export function linkDependencies(broker: Broker, parcel: Parcel): Promise<void> {
  return hasten(broker, parcel.queue);
}
