import type { Gate } from '../guards/gate.js';
import type { DashboardLogger } from '../options.js';
import { explain } from './errors.js';
import { type Exchange, Reply } from './exchange.js';

const HEARTBEAT = 15_000;
const MAX_UNREAD_BYTES = 1024 * 1024;
const HEADERS = { 'content-type': 'text/event-stream; charset=utf-8', 'x-accel-buffering': 'no' };

export interface EventSink {
  send(event: string, data: unknown): void;
  /** The reader is slow. Leave out what it can do without. */
  readonly behind: boolean;
  /** Aborts when the stream has ended. */
  readonly signal: AbortSignal;
}

/** The open streams of server-sent events. */
export class Streams {
  readonly #open = new Set<() => void>();
  readonly #gate: Gate;
  readonly #logger: DashboardLogger;

  constructor(gate: Gate, logger: DashboardLogger) {
    this.#gate = gate;
    this.#logger = logger;
  }

  /** The stream ends when `write` has finished. If that throws, the last event is a `failure`. */
  open(exchange: Exchange, write: (sink: EventSink) => Promise<void>): Reply {
    exchange.signal.throwIfAborted();
    if (exchange.method === 'HEAD') return new Reply(200, HEADERS, null);
    const ended = new AbortController();
    const { signal } = ended;
    let controller: ReadableStreamDefaultController<Uint8Array>;
    let cancelled = false;
    const body = new ReadableStream<Uint8Array>(
      {
        start(given) {
          controller = given;
        },
        cancel() {
          cancelled = true;
          end();
        },
      },
      { highWaterMark: MAX_UNREAD_BYTES, size: (chunk) => chunk.length },
    );
    const put = (text: string): void => void (signal.aborted || controller.enqueue(Buffer.from(text)));
    const send = (event: string, data: unknown): void => put(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
    const end = (): void => {
      if (!this.#open.delete(end)) return;
      clearInterval(heartbeat);
      ended.abort();
      if (!cancelled) controller.close();
    };
    // A stream must not outlive the caller's right to it.
    const heartbeat = setInterval(() => this.#gate.admit(exchange).then(() => put(':\n\n'), end), HEARTBEAT);
    this.#open.add(end);
    exchange.signal.addEventListener('abort', end);

    put('retry: 2000\n\n');
    const sink = {
      send,
      signal,
      get behind() {
        return (controller.desiredSize ?? 0) <= 0;
      },
    };
    const where = `${exchange.method} ${exchange.path}`;
    write(sink)
      .catch((error) => signal.aborted || send('failure', explain(error, where, this.#logger)[1]))
      .finally(end);
    return new Reply(200, HEADERS, body);
  }

  endAll(): void {
    for (const end of this.#open) end();
  }
}
