import { Inspector } from '@millrace/client';
import { type ConnectionOptions, type Duration, MillraceError } from '@millrace/core';
import {
  AlertStorage,
  Broker,
  CONNECTION_OPTIONS,
  checkFunction,
  checkKeys,
  MAX_TIMER,
  parseDuration,
  toErrorInfo,
} from '@millrace/core/internal';
import { measure } from './measure.js';
import { type Alert, callbackReceiver, type Receiver, type Webhook, webhookReceiver } from './receivers.js';
import { type RoundSettings, tell } from './round.js';
import { type AlertRule, parseRules, type Rule } from './rules.js';

export interface AlertsOptions extends ConnectionOptions {
  rules: readonly AlertRule[];
  /** Gets each notice. If it throws, the notice is sent again at the next check. */
  notify?: (alert: Alert) => unknown;
  webhook?: Webhook;
  /** Between checks. Default 30 s. */
  interval?: Duration;
  /** The least time between two notices of the same trouble. Default 15 min. */
  coolDown?: Duration;
  /** How long a receiver may take. Default 10 s. */
  sendTimeout?: Duration;
  /** Hears of notices that were not taken, and of checks that could not read Redis. Default: a process warning. */
  onError?: (error: unknown) => void;
}

const OPTIONS = [...CONNECTION_OPTIONS, 'rules', 'notify', 'webhook', 'interval', 'coolDown', 'sendTimeout', 'onError'];

/**
 * Watches queues and tells you when a rule is broken, and when that is over. Run it in any number of processes: they
 * agree in Redis on which one sends each notice.
 *
 * @example
 * const alerts = new Alerts({ rules: [{ when: 'age', above: '5m' }, { when: 'noWorkers', for: '1m' }], webhook });
 * alerts.start();
 */
export class Alerts {
  readonly #rules: Rule[];
  readonly #receivers: Receiver[] = [];
  readonly #interval: number;
  readonly #settings: RoundSettings;
  readonly #inspector: Inspector;
  readonly #broker: Broker;
  #checks: Promise<unknown> = Promise.resolve();
  #started = false;
  #timer: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: AlertsOptions) {
    checkKeys('the alerts options', options, OPTIONS);
    const { rules, notify, webhook, interval, coolDown, sendTimeout, onError = warn, ...connection } = options;
    this.#rules = parseRules(rules, parseDuration('coolDown', coolDown ?? '15m', 1));
    if (notify !== undefined) this.#receivers.push(callbackReceiver(notify));
    if (webhook !== undefined) this.#receivers.push(webhookReceiver(webhook));
    if (this.#receivers.length === 0) {
      throw new MillraceError('INVALID_OPTION', "Alerts have nowhere to go. Give 'notify', 'webhook' or both.");
    }
    this.#interval = Math.min(parseDuration('interval', interval ?? '30s', 10), MAX_TIMER);
    this.#inspector = new Inspector(connection);
    this.#broker = new Broker(connection);
    const { prefix, settings } = this.#broker.connection;
    const timeout = Math.min(parseDuration('sendTimeout', sendTimeout ?? '10s', 1), MAX_TIMER);
    this.#settings = {
      storage: new AlertStorage(this.#broker.connection),
      prefix,
      sendTimeout: timeout,
      // Both the claim and its settling may be slow.
      holdFor: timeout + 2 * settings.timeout,
      onError: guarded(checkFunction('onError', onError)),
    };
  }

  /** Checks now, and then at every interval until `close()`. */
  start(): this {
    if (this.#closing) throw closed();
    if (!this.#started) void this.#checkAndRepeat();
    this.#started = true;
    return this;
  }

  /** Checks once, and gives the notices that this call delivered. Rejects if Redis cannot be read. */
  check(): Promise<Alert[]> {
    if (this.#closing) return Promise.reject(closed());
    const check = this.#checks.then(() => this.#check());
    this.#checks = check.catch(() => {});
    return check;
  }

  /** Lets a check that has begun end, and closes the connections. */
  close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#closing ??= this.#checks.then(async () => {
      await Promise.all([this.#inspector.close(), this.#broker.close()]);
    });
    return this.#closing;
  }

  async #checkAndRepeat(): Promise<void> {
    await this.check().catch(this.#settings.onError);
    if (!this.#closing) this.#timer = setTimeout(() => this.#checkAndRepeat(), this.#interval);
  }

  async #check(): Promise<Alert[]> {
    const measurements = await measure(this.#inspector, this.#rules);
    const rounds = this.#receivers.map((receiver) => tell(receiver, measurements, this.#settings));
    // So that no receiver is still being told when a failed check has ended.
    await Promise.allSettled(rounds);
    const sent = (await Promise.all(rounds)).flat();
    return [...new Map(sent.map((alert) => [`${alert.status} ${alert.queue} ${alert.rule}`, alert])).values()];
  }
}

function warn(error: unknown): void {
  process.emitWarning(`Alerts: ${toErrorInfo(error).message}`, 'MillraceWarning');
}

/** A listener that fails must not end the watching. */
function guarded(onError: (error: unknown) => unknown): (error: unknown) => void {
  return (error) => void new Promise((resolve) => resolve(onError(error))).catch(warn);
}

function closed(): MillraceError {
  return new MillraceError('CLOSED', 'The alerts have been closed. Make new ones to watch again.');
}
