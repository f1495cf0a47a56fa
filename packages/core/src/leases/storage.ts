import type { Connection } from '../redis/connection.js';
import { type Argument, script } from '../redis/script.js';
import type { ErrorInfo } from '../tasks/error-info.js';
import * as lua from './lua.generated.js';

/** Durable, so that a failover neither gives a running task to a second server nor brings a settled one back. */
const EXCHANGE = script(lua.exchange, { once: true, durable: true });
const RENEW = script(lua.renew);
const NOTE = script(lua.note, { once: true });

/** How an attempt ended. All but `retry` and `dead` leave the task's retries untouched. */
export type Outcome =
  | { kind: 'complete'; result?: Buffer | undefined }
  | { kind: 'retry'; error: ErrorInfo; delay: number }
  | { kind: 'dead'; error: ErrorInfo }
  | { kind: 'snooze' | 'holdKey' | 'holdQueue'; delay: number }
  | { kind: 'release' | 'suspend' };

/** The outcome of a task that succeeded and has nothing to keep, and at most a key to release. Redis settles these in bulk. */
export const PLAIN_COMPLETION: Outcome = { kind: 'complete' };

export interface Settlement {
  readonly token: string;
  readonly id: string;
  readonly outcome: Outcome;
}

export interface ExchangeRequest {
  settlements: readonly Settlement[];
  /** Names the new lease. Never used twice. */
  token: string;
  wanted: number;
  leaseLength: number;
  /** For each priority, how many tasks of it and those below it may be taken. */
  caps: readonly number[] | undefined;
  /** Called when the call has to be sent again. From then on it only settles, unless it has leased already. */
  onTrouble: (error: Error) => void;
}

export interface ExchangeReply {
  /** For settlements that did not end as asked, by `${token}\n${id}`. */
  verdicts: ReadonlyMap<string, 'refused' | 'cancelled' | 'missing'> | undefined;
  /** Redis's clock. */
  now: number;
  ids: string[];
  records: (Buffer | null)[];
  /** There may be more to take. */
  more: boolean;
  /** A limit on the queue lifts in this many milliseconds; else 0. */
  retryIn: number;
  wroteOutbox: boolean;
}

export interface Renewal {
  lost: string[];
  cancelled: { token: string; id: string; reason: string }[];
}

const WANTED_ARGUMENT = 1;
const [MORE, OUTBOX] = [1, 2];

export class LeaseStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Settles and leases in one call, which is sent again until Redis answers or the connection is closed. */
  async exchange(queue: string, request: ExchangeRequest): Promise<ExchangeReply> {
    const { token, wanted, leaseLength, caps, settlements } = request;
    const args = [token, wanted, leaseLength, caps ? JSON.stringify(caps) : '', ...encodeSettlements(settlements)];
    const onRetry = (error: Error): void => {
      args[WANTED_ARGUMENT] = 0;
      request.onTrouble(error);
    };
    const [verdicts, now, flags, retryIn, entries, records] = await this.#connection.call<
      [Buffer, number, number, number, Buffer, (Buffer | null)[]]
    >(EXCHANGE, queue, args, { deadline: Infinity, onRetry });
    return {
      verdicts: verdicts.length > 0 ? decodeVerdicts(verdicts) : undefined,
      now,
      ids:
        records.length > 0
          ? entries
              .toString()
              .replace(/\t[^\n]*/g, '')
              .split('\n')
          : [],
      records,
      more: (flags & MORE) !== 0,
      retryIn,
      wroteOutbox: (flags & OUTBOX) !== 0,
    };
  }

  async renew(queue: string, tokens: string[], leaseLength: number, stalled: boolean): Promise<Renewal> {
    const args = [JSON.stringify(tokens), leaseLength, stalled ? 1 : 0];
    const [lost, cancelled] = await this.#connection.call<[Buffer[], Buffer[][]]>(RENEW, queue, args);
    return {
      lost: lost.map(String),
      cancelled: cancelled.map(([token, id, reason]) => ({ token: `${token}`, id: `${id}`, reason: `${reason}` })),
    };
  }

  /** Fails unless the queue's node would take a write. */
  async probe(queue: string, deadline: number): Promise<void> {
    await this.#connection.call(RENEW, queue, ['[]', 0, 0], { deadline });
  }

  /** Writes fields of a running task's details. False if the lease no longer holds the task. */
  async note(queue: string, token: string, id: string, fields: readonly [string, string | Buffer][]): Promise<boolean> {
    const reply = await this.#connection.call<Buffer>(NOTE, queue, [token, id, ...fields.flat()]);
    return reply.toString() === 'noted';
  }
}

/** The arguments of `exchange.lua` from `outcomesJson` on. */
function encodeSettlements(settlements: readonly Settlement[]): Argument[] {
  const plain = new Map<string, string[]>();
  const others = new Map<string, object[]>();
  const results: Buffer[] = [];
  let resultBytes = 0;
  for (const { token, id, outcome } of settlements) {
    if (outcome === PLAIN_COMPLETION) {
      append(plain, token, id);
    } else if (outcome.kind === 'complete' && outcome.result) {
      results.push(outcome.result);
      append(others, token, { id, kind: 'complete', from: resultBytes + 1, to: resultBytes + outcome.result.length });
      resultBytes += outcome.result.length;
    } else {
      append(others, token, { id, ...outcome, error: 'error' in outcome ? JSON.stringify(outcome.error) : undefined });
    }
  }
  const args = [others.size > 0 ? JSON.stringify([...others]) : '', resultBytes > 0 ? Buffer.concat(results) : ''];
  for (const [token, ids] of plain) args.push(token, ids.join('\n'));
  return args;
}

function append<T>(lists: Map<string, T[]>, name: string, item: T): void {
  const list = lists.get(name);
  if (list) list.push(item);
  else lists.set(name, [item]);
}

function decodeVerdicts(json: Buffer): ExchangeReply['verdicts'] {
  const verdicts = JSON.parse(json.toString()) as [string, string, 'refused' | 'cancelled' | 'missing'][];
  return new Map(verdicts.map(([token, id, verdict]) => [`${token}\n${id}`, verdict]));
}
