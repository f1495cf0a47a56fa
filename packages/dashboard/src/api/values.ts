import type { ScheduleInfo, TaskInfo } from '@millrace/client';
import { fromPortableJson, toPortableJson } from '@millrace/core/internal';
import { badRequest } from '../http/errors.js';
import type { Config, RedactContext } from '../options.js';

const PARTS = ['payload', 'result', 'progress'] as const;

/** Makes users' values fit to be sent: redacted, and as JSON that loses nothing. */
export class Presenter {
  readonly #config: Config;

  constructor(config: Config) {
    this.#config = config;
  }

  async present<Holder extends TaskInfo | ScheduleInfo>(holder: Holder): Promise<Holder> {
    const shown = { ...holder } as TaskInfo;
    const { queue, type, unreadable } = shown;
    for (const part of PARTS) shown[part] = await this.#value(shown[part], { part, queue, type });
    if (unreadable) {
      const preview = await this.#value(unreadable.preview, { part: 'payload', queue, type });
      shown.unreadable = { ...unreadable, preview };
    }
    return shown as Holder;
  }

  presentAll<Holder extends TaskInfo | ScheduleInfo>(holders: Holder[]): Promise<Holder[]> {
    return Promise.all(holders.map((holder) => this.present(holder)));
  }

  async #value(value: unknown, context: RedactContext): Promise<unknown> {
    if (value === undefined) return undefined;
    const { redact, logger } = this.#config;
    try {
      const shown = redact ? await redact(value, context) : value;
      return shown === undefined ? undefined : toPortableJson(shown);
    } catch (err) {
      // One odd payload must neither leak nor take the whole list down.
      logger.error({ err, ...context }, 'The dashboard withheld a value that it could not redact or send');
      return '[withheld]';
    }
  }
}

export function payloadFrom(portable: unknown): unknown {
  try {
    return fromPortableJson(portable);
  } catch (error) {
    throw badRequest('payload', (error as Error).message.replace(/^value/, 'payload'));
  }
}
