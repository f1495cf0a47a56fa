import { MillraceError, type TaskInfo } from '@millrace/core';
import { describeTask, type ErrorCode } from '@millrace/core/internal';
import type { Host } from '../host.js';

/** Calls `onDead`, and announces the tasks that died outside a run: of lost leases, or of a damaged record. */
export class Undertaker {
  readonly #host: Host;
  readonly #underWay = new Set<Promise<void>>();

  constructor(host: Host) {
    this.#host = host;
    host.hints.on('died', (queue, id, unannounced) => {
      if (!unannounced && !host.config.onDead) return;
      const call = this.#tell(queue, id, unannounced)
        .catch((error) => host.reporter.error('onDead', error))
        .finally(() => this.#underWay.delete(call));
      this.#underWay.add(call);
    });
  }

  /** Resolves when the hooks that have been called have ended. */
  async idle(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  async #tell(queue: string, id: string, unannounced: boolean): Promise<void> {
    const { broker, config } = this.#host;
    const snapshot = await broker.tasks.read({ queue, id });
    if (!snapshot) return;
    const task = await describeTask(snapshot, broker.serializer);
    if (unannounced) this.#announce(task);
    await config.onDead?.(task);
  }

  #announce({ id, type, queue, metadata, attempts, error: err }: TaskInfo): void {
    const { reporter } = this.#host;
    const attempt = attempts.at(-1)?.attempt ?? 1;
    const error = new MillraceError((err?.code ?? 'LEASE_LOST') as ErrorCode, err?.message ?? '');
    const event = { id, type, queue, attempt, metadata, waited: 0, duration: 0, error };
    const fields = { taskId: id, type, queue, attempt, correlationId: metadata.correlationId, err };
    reporter.write('error', fields, 'The task is now in the dead letters');
    reporter.emit('failed', event);
    reporter.emit('dead', event);
  }
}
