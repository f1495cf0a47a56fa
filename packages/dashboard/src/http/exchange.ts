/** A request, as each framework's adapter hands it over. */
export interface Exchange {
  method: string;
  /** Below the mount point, and still percent-encoded. */
  path: string;
  query: URLSearchParams;
  headers: Headers;
  /** The other end of the socket, if the server tells. */
  peer: string | undefined;
  raw: unknown;
  /** Aborts when the caller has gone. */
  signal: AbortSignal;
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

const ALWAYS = {
  // `no-transform` keeps a compressing middleware or proxy from holding a stream back.
  'cache-control': 'no-store, no-transform',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

export class Reply {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly body: string | Uint8Array | ReadableStream<Uint8Array> | null;

  constructor(status: number, headers: Record<string, string>, body: Reply['body']) {
    this.status = status;
    this.headers = { ...ALWAYS, ...headers };
    this.body = body;
  }
}

export function json(status: number, value: unknown, headers: Record<string, string> = {}): Reply {
  return new Reply(status, { 'content-type': 'application/json; charset=utf-8', ...headers }, JSON.stringify(value));
}
