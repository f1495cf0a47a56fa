import { type Connection, SYSTEM } from '../redis/connection.js';
import { listOf, script } from '../redis/script.js';
import { claim, settle } from './lua.generated.js';

const CLAIM = script(claim);
const SETTLE = script(settle);

/** What a watcher has found for one alert and one receiver. Times are milliseconds, by Redis's clock. */
export interface AlertReading {
  name: string;
  at: number;
  breached: boolean;
  /** For how long the condition must have held. */
  lasting: number;
  coolDown: number;
}

/** A notice that one watcher is to send. */
export interface AlertClaim {
  name: string;
  status: 'firing' | 'resolved';
  since: number;
  /** When the receiver was last told of trouble. */
  after?: number;
}

/** Lets any number of watchers agree on who sends which notice. */
export class AlertStorage {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The same `holder` gets its claims again, so a call may be repeated. Others get them after `holdFor`. */
  async claim(holder: string, holdFor: number, readings: readonly AlertReading[]): Promise<AlertClaim[]> {
    const args = [holder, holdFor, JSON.stringify(readings)];
    return listOf(await this.#connection.callJson<AlertClaim[]>(CLAIM, SYSTEM, args));
  }

  async settle(holder: string, claimed: AlertClaim, delivered: boolean, coolDown: number): Promise<void> {
    const { name, status, since } = claimed;
    await this.#connection.call(SETTLE, SYSTEM, [name, holder, delivered ? status : '', since, coolDown]);
  }
}
