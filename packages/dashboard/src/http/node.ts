import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { App } from '../app.js';
import type { Exchange } from './exchange.js';

/** `url` is what follows the mount point, and `raw` the framework's request. Never rejects. */
export async function answerNode(
  app: App,
  request: IncomingMessage,
  response: ServerResponse,
  { url = request.url ?? '/', raw = request as unknown } = {},
): Promise<void> {
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  const [path = '', ...query] = url.split('?');
  try {
    const { status, headers, body } = await app.answer({
      method: request.method ?? 'GET',
      path: path || '/',
      query: new URLSearchParams(query.join('?')),
      headers: headersOf(request),
      peer: request.socket.remoteAddress,
      raw,
      signal: gone.signal,
      body: bodyOf(request),
    });
    // The rest of a body that was refused is not worth reading.
    response.writeHead(status, status === 413 ? { ...headers, connection: 'close' } : headers);
    if (body instanceof ReadableStream) await pipeline(Readable.fromWeb(body), response);
    else response.end(body ?? '');
  } catch {
    // The caller has gone, or other middleware has answered already.
    response.destroy();
  }
}

function headersOf({ headers: given }: IncomingMessage): Headers {
  const headers = new Headers();
  for (const [name, value] of Object.entries(given)) {
    if (value !== undefined && !name.startsWith(':')) headers.set(name, String(value));
  }
  // HTTP/2's name for the host.
  if (given[':authority']) headers.set('host', String(given[':authority']));
  return headers;
}

/** A parser such as `express.json()` may have read the stream already. */
function bodyOf(request: IncomingMessage & { body?: unknown }): Exchange['body'] {
  if (!request.readableEnded) return { [Symbol.asyncIterator]: () => request.iterator({ destroyOnReturn: false }) };
  const { body = '' } = request;
  if (body instanceof Uint8Array) return [body];
  return [Buffer.from(typeof body === 'string' ? body : JSON.stringify(body))];
}
