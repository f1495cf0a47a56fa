import { queryOf } from './api.js';
import { Store } from './store.js';
import type { TaskRef } from './types.js';

export type Query = Record<string, string | undefined>;

/** All that says what is shown is in the fragment, so any view can be shared and no server has to know of it. */
export interface Place {
  path: string;
  parts: string[];
  query: Query;
}

function read(): Place {
  const [path = '', ...query] = location.hash.slice(1).split('?');
  const parts = path.split('/').filter(Boolean).map(decode);
  return { path: path || '/', parts, query: Object.fromEntries(new URLSearchParams(query.join('?'))) };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export const place = new Store(read());
addEventListener('hashchange', () => place.set(read()));

export function href(parts: string[], query: Query = {}): string {
  return `#/${parts.map(encodeURIComponent).join('/')}${queryOf(query)}`;
}

export const queueHref = (queue: string, query?: Query): string => href(['queues', queue], query);
export const taskHref = ({ queue, id }: TaskRef): string => href(['queues', queue, 'tasks', id]);
export const workflowHref = ({ queue, id }: TaskRef): string => href(['queues', queue, 'workflows', id]);

/** This place with other values in its query. A list starts from its top again. */
export function here(changes: Query): string {
  return href(place.value.parts, { ...place.value.query, cursor: undefined, ...changes });
}

export function go(target: string, { replace = false } = {}): void {
  if (replace) history.replaceState(null, '', target);
  else history.pushState(null, '', target);
  place.set(read());
}

/** `'orders'` for the partition `'orders#3'`. */
export function wholeQueue(name: string): string {
  return name.replace(/#\d+$/, '');
}
