import { Store, useStore } from './store.js';
import type { BulkProgress, Failure, Session } from './types.js';

/** The page sits at the mount point, with or without a slash at its end. */
const BASE = `${location.origin}${location.pathname.replace(/\/$/, '')}/api`;

export const session = new Store<Session | undefined>(undefined);
/** Counts the changes made from this page, after each of which all that is shown is read again. */
export const changes = new Store(0);

export class ApiError extends Error {
  readonly code: string;

  constructor({ code, message }: Failure) {
    super(message);
    this.code = code;
  }
}

type Values = Record<string, string | number | undefined | null>;

/** Fills in a route's `:names`, and makes a query of the other values. */
export function address(route: string, values: Values = {}): string {
  const rest = { ...values };
  const path = route.replace(/:(\w+)/g, (_, name: string) => {
    const value = String(rest[name]);
    // Anything else goes in the query, where no browser or proxy tidies it.
    if (!/^\w[\w.:-]*$/.test(value)) return '-';
    delete rest[name];
    return value;
  });
  return path + queryOf(rest);
}

export function queryOf(values: Values): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== null && value !== '');
  return given.length > 0 ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : '';
}

export function listenTo(path: string): EventSource {
  return new EventSource(BASE + path);
}

async function request(path: string, init: RequestInit): Promise<Response> {
  const response = await fetch(BASE + path, init).catch((error: unknown) => {
    throw init.signal?.aborted ? error : new ApiError({ code: 'OFFLINE', message: 'The dashboard cannot be reached.' });
  });
  if (response.ok) return response;
  const fallback = { code: 'HTTP', message: `The server answered ${response.status}.` };
  const failure: Failure = (await response.json().catch(() => ({}))).error ?? fallback;
  if (failure.code === 'UNAUTHORIZED') session.set({ access: 'none', password: true, signedIn: false });
  throw new ApiError(failure.message ? failure : fallback);
}

export async function get<Value>(path: string, signal?: AbortSignal): Promise<Value> {
  return (await request(path, { signal })).json();
}

/** A body that is text is JSON already. */
export async function send<Value = { changed?: boolean }>(
  method: string,
  path: string,
  body: object | string = {},
): Promise<Value> {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  return (await request(path, { method, body: text, headers: { 'content-type': 'application/json' } })).json();
}

export interface Job {
  signal: AbortSignal;
  onProgress(progress: BulkProgress): void;
}

/** Like `send`, for work that reports its progress and can be stopped. */
export async function sendLong(method: string, path: string, body: object, job: Job): Promise<{ changed: number }> {
  const headers = { 'content-type': 'application/json', accept: 'text/event-stream' };
  const response = await request(path, { method, body: JSON.stringify(body), headers, signal: job.signal });
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  let unread = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const messages = (unread + chunk.value).split('\n\n');
    unread = messages.pop() ?? '';
    for (const message of messages) {
      const [, event, data = ''] = /^event: (\w+)\ndata: (.*)$/s.exec(message) ?? [];
      if (event === 'progress') job.onProgress(JSON.parse(data));
      if (event === 'failure') throw new ApiError(JSON.parse(data));
      if (event === 'done') return JSON.parse(data);
    }
  }
  throw new ApiError({ code: 'OFFLINE', message: 'The connection broke part-way. What was changed stays changed.' });
}

export async function loadSession(): Promise<void> {
  session.set(await get<Session>('/session'));
}

export function useCanChange(): boolean {
  return useStore(session)?.access === 'full';
}
