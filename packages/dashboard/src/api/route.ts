import type { Inspector } from '@millrace/client';
import { checkKeys } from '@millrace/core/internal';
import type { Gate } from '../guards/gate.js';
import { badRequest, notFound, Refusal } from '../http/errors.js';
import type { Exchange } from '../http/exchange.js';
import type { Streams } from '../http/streams.js';
import type { Feed } from '../live/feed.js';
import type { Config } from '../options.js';
import type { Presenter } from './values.js';

export interface Services {
  config: Config;
  inspector: Inspector;
  gate: Gate;
  feed: Feed;
  streams: Streams;
  presenter: Presenter;
}

type ParamsOf<Path> = Path extends `${string}:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}`
    ? Name | ParamsOf<Tail>
    : Rest
  : never;

export interface Call<Param extends string = string> {
  exchange: Exchange;
  params: Record<Param, string>;
  query: Record<string, string | undefined>;
  body: Record<string, unknown>;
  signal: AbortSignal;
}

export interface Route {
  method: string;
  segments: string[];
  /** Needs no rights. */
  open: boolean;
  /** Gives a `Reply`, or a value to send as JSON. */
  run(call: Call): unknown;
}

interface RouteOptions {
  /** The names that the query and the body may have. The body is `'checked'` where the Inspector does that. */
  query?: readonly string[];
  body?: readonly string[] | 'checked';
  open?: boolean;
}

/** `line` is such as `'GET /queues/:queue'`, below `/api`. */
export function route<Line extends string>(
  line: Line,
  run: (call: Call<ParamsOf<Line>>) => unknown,
  { query = [], body = [], open = false }: RouteOptions = {},
): Route {
  const [method = '', path] = line.split(' ');
  return {
    method,
    segments: `/api${path}`.split('/'),
    open,
    run(call) {
      // A filter that was mistyped and ignored would widen a bulk action.
      checkNames('the query', call.query, query);
      if (body !== 'checked') checkNames('the body', call.body, body);
      return run(call);
    },
  };
}

function checkNames(place: string, given: object, known: readonly string[]): void {
  const [first] = Object.keys(given);
  if (first !== undefined && known.length === 0) throw badRequest(first, `This route takes nothing in ${place}.`);
  checkKeys(place, given, known);
}

export function findRoute(routes: Route[], exchange: Exchange): { route: Route } & Pick<Call, 'params' | 'query'> {
  const given = exchange.path.split('/');
  const fitting = routes.filter(
    ({ segments }) =>
      segments.length === given.length && segments.every((it, i) => (it[0] === ':' ? given[i] : it === given[i])),
  );
  if (fitting.length === 0) throw notFound('There is no such route.');
  const route = fitting.find(({ method }) => method === (exchange.method === 'HEAD' ? 'GET' : exchange.method));
  if (!route) {
    const allow = fitting.map(({ method }) => method).join(', ');
    throw new Refusal(405, 'WRONG_METHOD', `This route takes ${allow}.`, { headers: { allow } });
  }

  const query: Call['query'] = Object.fromEntries(exchange.query);
  const params: Call['params'] = {};
  route.segments.forEach((segment, index) => {
    if (segment[0] !== ':') return;
    const name = segment.slice(1);
    params[name] = decode(name, given[index] as string);
    // Browsers and proxies mangle '..' and '%2F' in a path, so any value may be left to the query instead.
    if (params[name] === '-' && query[name] !== undefined) {
      params[name] = query[name];
      delete query[name];
    }
  });
  return { route, params, query };
}

function decode(name: string, segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badRequest(name, `${name} is not properly percent-encoded.`);
  }
}
