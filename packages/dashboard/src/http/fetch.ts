import type { App } from '../app.js';

/** Where Hono's Node server and Deno tell who is calling. */
interface Environment {
  incoming?: { socket?: { remoteAddress?: string } };
  remoteAddr?: { hostname?: string };
}

export async function answerFetch(app: App, request: Request, environment: unknown): Promise<Response> {
  const url = new URL(request.url);
  const headers = new Headers(request.headers);
  if (!headers.has('host')) headers.set('host', url.host);
  const { incoming, remoteAddr } = (environment ?? {}) as Environment;
  const reply = await app.answer({
    method: request.method,
    path: url.pathname,
    query: url.searchParams,
    headers,
    peer: incoming?.socket?.remoteAddress ?? remoteAddr?.hostname,
    raw: request,
    signal: request.signal,
    body: request.body?.values({ preventCancel: true }) ?? [],
  });
  return new Response(reply.body, { status: reply.status, headers: reply.headers });
}
