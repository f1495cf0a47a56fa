import { Refusal } from '../http/errors.js';
import type { Exchange } from '../http/exchange.js';
import type { Config } from '../options.js';
import { callerOf } from './network.js';
import { Password } from './password.js';

export type Rights = 'full' | 'read-only' | 'none';

/** Decides who may look and who may change. */
export class Gate {
  readonly password: Password | undefined;
  readonly #config: Config;

  constructor(config: Config) {
    this.#config = config;
    this.password = config.password === undefined ? undefined : new Password(config.password);
  }

  async rightsOf(exchange: Exchange): Promise<Rights> {
    const { auth, readOnly } = this.#config;
    const { method, path, headers, raw } = exchange;
    const address = callerOf(exchange, this.#config);
    const most = readOnly ? 'read-only' : 'full';
    if (!auth && !this.password) return most;

    // Only these two answers let a caller in. Another truthy one is more likely a slip than a yes.
    const answer = await auth?.({ method, path, headers, address, raw });
    if (answer === true || this.password?.hasSession(headers)) return most;
    if (answer === 'read-only') return answer;

    const token = /^Bearer (.+)$/i.exec(headers.get('authorization') ?? '')?.[1];
    if (token === undefined || !this.password) return 'none';
    this.password.verify(Buffer.from(token, 'latin1').toString(), address ?? '');
    return most;
  }

  /** Throws for a caller with no rights. */
  async admit(exchange: Exchange): Promise<Rights> {
    const rights = await this.rightsOf(exchange);
    if (rights !== 'none') return rights;
    if (!this.password) throw new Refusal(403, 'FORBIDDEN', 'You have no access to this dashboard.');
    const headers = { 'www-authenticate': 'Bearer' };
    throw new Refusal(401, 'UNAUTHORIZED', 'Sign in, or send the password as a bearer token.', { headers });
  }
}
