import type { Rights } from '../guards/gate.js';
import { callerOf } from '../guards/network.js';
import { badRequest, notFound } from '../http/errors.js';
import { type Exchange, json } from '../http/exchange.js';
import { type Route, route, type Services } from './route.js';

export interface Session {
  access: Rights;
  /** Whether there is a password to sign in with, and whether the caller has done so. */
  password: boolean;
  signedIn: boolean;
  title?: string;
  /** Whether values pass through a `redact` hook. */
  redacted?: boolean;
}

export function sessionRoutes({ gate, config }: Services): Route[] {
  const { password } = gate;

  async function describe(exchange: Exchange): Promise<Session> {
    const access = await gate.rightsOf(exchange);
    const session = { access, password: !!password, signedIn: !!password?.hasSession(exchange.headers) };
    return access === 'none' ? session : { ...session, title: config.title, redacted: !!config.redact };
  }

  function withCookie(make: (it: NonNullable<typeof password>) => string) {
    if (!password) throw notFound('This dashboard has no password.');
    return json(200, { ok: true }, { 'set-cookie': make(password) });
  }

  return [
    route('GET /session', ({ exchange }) => describe(exchange), { open: true }),
    route(
      'POST /session',
      ({ exchange, body }) =>
        withCookie((it) => {
          if (typeof body.password !== 'string') throw badRequest('password', 'password must be text.');
          it.verify(body.password, callerOf(exchange, config) ?? '');
          return it.startSession(exchange.headers);
        }),
      { open: true, body: ['password'] },
    ),
    route('DELETE /session', ({ exchange }) => withCookie((it) => it.endSession(exchange.headers)), { open: true }),
  ];
}
