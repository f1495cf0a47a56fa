import { createHash } from 'node:crypto';
import { MillraceError } from '@millrace/core';
import { checkFunction, checkKeys, toErrorInfo } from '@millrace/core/internal';
import type { AlertRule } from './rules.js';

/** One notice. A webhook gets it as JSON. */
export interface Alert {
  /** The same if the notice has to be sent again, so that a receiver can drop the copy. */
  id: string;
  status: 'firing' | 'resolved';
  /** The rule's name. */
  rule: string;
  when: AlertRule['when'];
  prefix: string;
  queue: string;
  /** Tasks, milliseconds, a share from 0 to 1, or workers. */
  value: number;
  /** The rule's `above`, in the same unit. */
  threshold: number;
  /** When the trouble was first seen. */
  since: Date;
  at: Date;
  /** A sentence for people. */
  text: string;
}

/** Gets each notice by POST, and must answer with a status from 200 to 299. */
export type Webhook = string | URL | { url: string | URL; headers?: Record<string, string> };

export interface Receiver {
  /** The same in every watcher, and free of secrets: it is part of a key. */
  readonly name: string;
  send(alert: Alert, signal: AbortSignal): unknown;
}

export function callbackReceiver(notify: (alert: Alert) => unknown): Receiver {
  checkFunction('notify', notify);
  return { name: 'callback', send: (alert) => notify(alert) };
}

/** Neither the URL nor a header appears in any error, because either may hold a token. */
export function webhookReceiver(webhook: Webhook): Receiver {
  const isBare = typeof webhook === 'string' || webhook instanceof URL;
  const given = isBare ? { url: webhook, headers: {} } : checkKeys('webhook', webhook, ['url', 'headers']);
  const url = parseUrl(given.url);
  const headers = parseHeaders(given.headers);
  const failed = (why: string): MillraceError =>
    new MillraceError(
      'ALERT_FAILED',
      `The webhook at ${url.origin} ${why}. The alert is sent again at the next check.`,
    );
  return {
    name: createHash('sha256').update(url.href).digest('hex').slice(0, 12),
    async send(alert, signal) {
      // A redirect would turn the POST into a GET, or take the headers to another host.
      const request = { method: 'POST', headers, body: JSON.stringify(alert), redirect: 'manual', signal } as const;
      const response = await fetch(url, request).catch((error: Error) => {
        const { code, message } = toErrorInfo(error.cause ?? error);
        throw failed(`could not be reached (${code ?? message})`);
      });
      await response.body?.cancel().catch(() => {});
      if (!response.ok) throw failed(`answered with status ${response.status}`);
    },
  };
}

function parseUrl(given: unknown): URL {
  const url = URL.canParse(String(given)) ? new URL(String(given)) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw badWebhook("must be a URL that starts with 'https://' or 'http://'");
  if (url.username || url.password) throw badWebhook('must have no password in its URL. Send an Authorization header');
  return url;
}

function parseHeaders(given: Record<string, string> = {}): Headers {
  try {
    // An unset environment variable would be sent as the word "undefined".
    if (Object.values(given).some((value) => typeof value !== 'string')) throw new TypeError();
    const headers = new Headers(given);
    if (!headers.has('content-type')) headers.set('content-type', 'application/json');
    return headers;
  } catch {
    throw badWebhook('must have headers with valid names, and one line of text as each value');
  }
}

function badWebhook(rule: string): MillraceError {
  return new MillraceError('INVALID_OPTION', `webhook ${rule}.`, { path: 'webhook' });
}
